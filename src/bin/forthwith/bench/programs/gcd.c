static cell gcd(cell a, cell b) {
    while (b) {
        cell rest = a % b;
        a = b, b = rest;
    }
    return a;
}

static cell run(void) {
    cell sum = 0;
    for (cell a = opaque(1); a < 101; a++)
        for (cell b = 1; b < 101; b++) sum += gcd(a, b);
    return sum;
}

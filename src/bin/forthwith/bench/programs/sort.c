static cell data[600];

static void sink(cell x, cell i) {
    for (; i && x < data[i - 1]; i--) data[i] = data[i - 1];
    data[i] = x;
}

static cell run(void) {
    cell seed = opaque(1), sum = 0;
    for (cell i = 0; i < 600; i++) data[i] = seed = (seed * 141 + 28411) & 32767;
    for (cell i = 1; i < 600; i++) sink(data[i], i);
    for (cell i = 0; i < 600; i++) sum = (sum * 3 + data[i]) & 32767;
    return sum;
}

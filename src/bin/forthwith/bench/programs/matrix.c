static cell left[900], right[900], result[900];

static cell dot(cell row, cell column) {
    cell sum = 0;
    for (cell i = 0; i < 30; i++) sum += left[row * 30 + i] * right[i * 30 + column];
    return sum;
}

static cell run(void) {
    cell sum = 0;
    for (cell i = 0; i < 900; i++) left[i] = i * 7 & 31, right[i] = i * 11 & 15;
    for (cell row = 0; row < 30; row++)
        for (cell column = 0; column < 30; column++) result[row * 30 + column] = dot(row, column);
    for (cell i = 0; i < 900; i++) sum = (sum * 3 + result[i]) & 32767;
    return sum;
}

static cell op0(cell x) { return x + 3; }
static cell op1(cell x) { return x * 5; }
static cell op2(cell x) { return x ^ 1234; }
static cell op3(cell x) { return x + x; }
static cell op4(cell x) { return x - 1; }
static cell op5(cell x) { return x + (x & 255); }
static cell op6(cell x) { return x | 77; }
static cell op7(cell x) { return x & 1 ? x + 9 : x; }

cell (*table[])(cell) = {op0, op1, op2, op3, op4, op5, op6, op7};
static uint8_t script[64];

static cell run(void) {
    cell x = 1;
    for (cell i = 0; i < 64; i++) script[i] = (i * i / 5 + i) & 7;
    for (cell pass = 0; pass < 300; pass++) {
        x += pass;
        for (cell i = 0; i < 64; i++) x = table[script[i]](x);
    }
    return x & 32767;
}

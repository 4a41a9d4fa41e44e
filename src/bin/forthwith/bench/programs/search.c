static uint8_t text[4005];

static cell same(const uint8_t *a, const uint8_t *b, cell n) {
    for (; n; a++, b++, n--)
        if (*a != *b) return 0;
    return 1;
}

static cell run(void) {
    cell seed = opaque(1), count = 0;
    for (cell i = 0; i < 4005; i++) {
        seed = (seed * 141 + 28411) & 32767;
        text[i] = (seed / 1024 & 3) + 97;
    }
    for (cell pattern = 0; pattern < 8; pattern++)
        for (cell i = 0; i < 4000; i++) count += same(text + pattern * 97, text + i, 5);
    return count;
}

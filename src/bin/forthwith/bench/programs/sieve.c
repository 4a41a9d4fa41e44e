static uint8_t flags[16384];

static void strike(cell p) {
    for (cell k = p + p; k < 16384; k += p) flags[k] = 0;
}

static cell run(void) {
    memset(flags, 1, sizeof flags);
    cell count = 0;
    for (cell i = 2; i < 16384; i++)
        if (flags[i]) strike(i), count++;
    return count;
}

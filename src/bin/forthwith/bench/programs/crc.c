static uint8_t bytes[4096];

static cell feed(cell crc, cell byte) {
    crc ^= byte;
    for (cell i = 0; i < 8; i++) crc = crc & 1 ? crc >> 1 ^ 40961 : crc >> 1;
    return crc;
}

static cell run(void) {
    cell crc = 0;
    for (cell i = 0; i < 4096; i++) bytes[i] = i * 13 + 7;
    for (cell i = 0; i < 4096; i++) crc = feed(crc, bytes[i]);
    return crc & 32767;
}

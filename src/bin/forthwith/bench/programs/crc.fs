\ CRC-16/ARC of 4096 bytes, a bit at a time.
CREATE BYTES 4096 ALLOT
: SETUP ( -- ) 4096 0 DO I 13 * 7 + I BYTES + C! LOOP ;
: STEP ( crc -- crc ) DUP 1 AND
  IF HALVE 40961 XOR ELSE HALVE THEN ;
: FEED ( crc c -- crc ) XOR 8 0 DO STEP LOOP ;
: RUN ( -- n ) SETUP
  0 4096 0 DO I BYTES + C@ FEED LOOP 32767 AND ;

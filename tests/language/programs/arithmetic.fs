9 4 + show 9 4 - show 9 4 -^ show 9 4 * show done
9 4 / show 9 4 MOD show 9 4 /MOD show show done
$ffff 1+ show 0 1- show 300 300 * show done
$ffff $8001 /MOD show hex $fffe 2 / hex done
$0ff0 $3c3c AND hex $0ff0 $3c3c OR hex $0ff0 $3c3c XOR hex done
$8421 << hex $8421 >> hex $8421 <<8 hex $8421 >>8 hex done
$8421 3 LSHIFT hex $8421 3 RSHIFT hex $8421 0 LSHIFT hex
$8421 15 RSHIFT hex $8421 16 LSHIFT hex 1 300 RSHIFT hex done
$12ab L|M .x SPC> .x done

: c+ + CARRY? show DROP ;   : c- - CARRY? show DROP ;
: c* * CARRY? show DROP ;
: c<< << CARRY? show DROP ; : c>> >> CARRY? show DROP ;
$ffff 1 c+ $fffe 1 c+ 1 2 c- 2 2 c- done
256 256 c* 255 257 c* $5556 3 c* done
$8000 c<< $4000 c<< 1 c>> 2 c>> done

\ The check value that catalogues of CRCs give for XMODEM.
: crc ( sa sl -- n ) 0 ROT> RANGE DO I C@ CRC16 LOOP ;
LIT" 123456789" crc hex done

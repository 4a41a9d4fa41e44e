\ The date, for a system that has "unix-time" and cells of at least 32 bits.

: leap-year? ( year -- flag ) DUP 4 MOD 0= OVER 100 MOD 0<> AND SWAP 400 MOD 0= OR ;
: year-days ( year -- n ) leap-year? IF 366 ELSE 365 THEN ;
: month-days ( year month -- n )
  DUP 2 = IF DROP year-days 337 - ELSE NIP DUP 3 RSHIFT + 1 AND 30 + THEN ;

: take-years ( days -- days' year ) 1970 BEGIN 2DUP year-days < 0= WHILE TUCK year-days - SWAP 1+ REPEAT ;
: take-months ( days year -- days' month )
  >R 1 BEGIN 2DUP R@ SWAP month-days < 0= WHILE TUCK R@ SWAP month-days - SWAP 1+ REPEAT R> DROP ;
: TIME&DATE ( -- second minute hour day month year )
  unix-time 0 60 UM/MOD 60 /MOD 24 /MOD  take-years DUP >R take-months SWAP 1+ SWAP R> ;

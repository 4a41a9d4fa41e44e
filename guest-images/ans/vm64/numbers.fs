\ Numbers from names: 'c' is a character, a prefix sets the base, a dot makes a double, and an exponent a float.

VARIABLE DPL   -1 DPL !   \ how many digits followed the dot of the last number, or -1

: more-digits {: address u radix -- ud' address' u' :} address u radix digits> address u ROT /STRING ;
: >NUMBER ( ud address u -- ud' address' u' ) BASE @ more-digits ;

: prefix? {: address u char -- address' u' flag :}
  u IF address C@ upper char = IF address 1+ u 1- TRUE EXIT THEN THEN  address u FALSE ;
: take-base ( address u -- address' u' radix )
  '#' prefix? IF 10 EXIT THEN  '&' prefix? IF 10 EXIT THEN  '$' prefix? IF 16 EXIT THEN  '%' prefix? IF 2 EXIT THEN
  DUP 2 > BASE @ 34 < AND IF OVER 2 S" 0X" CAPSCOMPARE 0= IF 2 /STRING 16 EXIT THEN THEN
  BASE @ ;

: unsigned {: address u radix -- ud flag :}
  -1 DPL !  0 0 address u radix more-digits  DUP u = IF 2DROP FALSE EXIT THEN
  BEGIN '.' prefix? WHILE DUP DPL ! radix more-digits REPEAT NIP 0= ;

: S>NUMBER? {: address u | negative -- d flag :}
  u 2 4 WITHIN IF address C@ ''' = u 2 = address u + 1- C@ ''' = OR AND IF
    -1 DPL !  address 1+ C@ 0 TRUE EXIT
  THEN THEN
  address u '-' prefix? TO negative  take-base >R
  negative 0= IF '-' prefix? TO negative THEN
  R> unsigned >R negative ?dnegate R> ;

: has-exponent? ( address u -- flag ) 2DUP 'e' SCAN NIP -ROT 'E' SCAN NIP OR 0<> ;
: float-number ( address u -- bits flag ) 2DUP has-exponent? BASE @ 10 = AND IF text>bits ELSE DROP FALSE THEN ;

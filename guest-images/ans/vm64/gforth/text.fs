\ Characters, strings and the printing of numbers.

7 CONSTANT #BELL   8 CONSTANT #BS   9 CONSTANT #TAB   10 CONSTANT #LF   12 CONSTANT #FF   13 CONSTANT #CR
27 CONSTANT #ESC   127 CONSTANT #DEL   4 CONSTANT #EOF
VARIABLE line-feed   10 line-feed !
: NEWLINE ( -- address u ) line-feed 1 ;
: BELL ( -- ) #BELL EMIT ;

SYNONYM BOUNDS bounds   SYNONYM PLACE place   SYNONYM TOUPPER upper
SYNONYM NAME PARSE-NAME   SYNONYM PARSE-WORD PARSE-NAME   SYNONYM \G \
: +PLACE ( address u counted -- ) 2DUP 2>R COUNT + SWAP MOVE 2R> TUCK C@ + SWAP C! ;
: SAFE/STRING ( address u n -- address' u' ) OVER MIN 0 MAX /STRING ;
: STR= ( address u address2 u2 -- flag ) 2 PICK OVER = IF COMPARE 0= ELSE 2DROP 2DROP FALSE THEN ;
: STR< ( address u address2 u2 -- flag ) COMPARE 0< ;
: STRING-PREFIX? ( address u prefix u2 -- flag ) 2SWAP 2 PICK MIN STR= ;
: STRING-SUFFIX? ( address u suffix u2 -- flag ) 2SWAP DUP 3 PICK - 0 MAX /STRING STR= ;
: CAPSSTRING-PREFIX? ( address u prefix u2 -- flag ) 2SWAP 2 PICK MIN CAPSCOMPARE 0= ;
: DIRNAME ( address u -- address u' ) BEGIN DUP WHILE 2DUP + 1- C@ '/' <> WHILE 1- REPEAT THEN ;
: BASENAME ( address u -- address' u' ) 2DUP DIRNAME NIP /STRING ;
: CSTRING>SSTRING ( address -- address u ) DUP memory-size OVER - 0 SCAN DROP OVER - ;
: STRING, ( address u -- ) DUP longest-string U> -18 ?throw  HERE OVER 1+ ALLOT place ALIGN ;
: ," ( "text<quote>" -- ) quoted STRING, ;
: .\" ( "text<quote>" -- ) escaped ['] TYPE with-string ; IMMEDIATE

: APPEND {: address u address2 u2 -- address' u' :} address u u2 EXTEND-MEM ROT address2 SWAP u2 MOVE ;
: S+ ( address u address2 u2 -- address' u' ) 2SWAP SAVE-MEM 2SWAP APPEND ;

\ A string variable holds 0, or the address of a length cell and the text after it, on the heap.

: $@ ( variable -- address u ) @ DUP IF DUP CELL+ SWAP @ ELSE 0 THEN ;
: $@LEN ( variable -- u ) $@ NIP ;
: $!LEN ( u variable -- ) 2DUP @ SWAP CELL+ RESIZE THROW TUCK SWAP ! ! ;
: $FREE ( variable -- ) DUP @ FREE THROW OFF ;   SYNONYM $OFF $FREE
: $! {: address u variable -- :}
  u CELL+ ALLOCATE THROW  u OVER !  address OVER CELL+ u MOVE  variable $FREE variable ! ;
: $INIT ( variable -- ) 0 0 ROT $! ;
: $INS {: address u variable offset | length -- :}
  variable $@LEN TO length  offset length MIN TO offset  address u SAVE-MEM DROP TO address
  length u + variable $!LEN  variable $@ DROP offset +
  DUP DUP u + length offset - MOVE  address SWAP u MOVE  address FREE THROW ;
: $DEL {: variable offset u -- :}
  variable $@ offset OVER MIN /STRING  DUP u MIN TO u  OVER SWAP u /STRING ROT SWAP MOVE
  variable $@LEN u - variable $!LEN ;
: $+! ( address u variable -- ) DUP $@LEN $INS ;
: C$+! ( char variable -- ) DUP $@LEN 1+ OVER $!LEN $@ + 1- C! ;
: $. ( variable -- ) $@ TYPE ;
: $SPLIT ( address u char -- address u1 rest u2 ) >R 2DUP R> SCAN 2>R R@ - 2R> DUP IF 1 /STRING THEN ;

\ While a word prints into a string, TYPE and EMIT add to this variable.
VARIABLE collected
: collect-text ( address u -- ) collected $+! ;
: collect-char ( char -- ) collected C$+! ;
: printers@ ( -- type emit ) ['] TYPE DEFER@ ['] EMIT DEFER@ ;
: printers! ( type emit -- ) ['] EMIT DEFER! ['] TYPE DEFER! ;
: >STRING-EXECUTE ( xt -- address u )
  0 collected !@ >R  printers@ 2>R  ['] collect-text ['] collect-char printers!  CATCH  2R> printers!
  DUP 0= IF collected $@ SAVE-MEM ROT THEN  collected $FREE  R> collected !  THROW ;
: $TMP ( xt -- address u ) >STRING-EXECUTE OVER >R transient R> FREE THROW ;

\ A string array is a string variable whose text is string variables.
: $[]# ( array -- u ) $@LEN CELL/ ;
: $[] {: n array | length -- variable :}
  n 0< -24 ?throw  array $@LEN TO length
  n array $[]# >= IF n 1+ CELLS array $!LEN  array $@ length /STRING ERASE THEN  array $@ DROP n TH ;
: $[]! ( address u n array -- ) $[] $! ;
: $[]+! ( address u n array -- ) $[] $+! ;
: $[]@ ( n array -- address u ) 2DUP $[]# U< IF $[] $@ ELSE 2DROP 0 0 THEN ;
: $+[]! ( address u array -- ) DUP $[]# SWAP $[]! ;
: $[]MAP {: array action -- :} array $[]# 0 ?DO I array $[]@ action EXECUTE LOOP ;
: $[]FREE {: array -- :} array $[]# 0 ?DO I array $[] $FREE LOOP  array $FREE ;

: DIGIT? ( char -- n true | false ) word-buffer C!  0 0 word-buffer 1 BASE @ digits> NIP IF TRUE ELSE DROP FALSE THEN ;
: S>UNUMBER? ( address u -- ud flag ) take-base unsigned ;
: S>NUMBER ( address u -- d ) S>NUMBER? DROP ;
: SNUMBER? ( address u -- 0 | n -1 | d 0> )
  S>NUMBER? IF DPL @ 0< IF DROP -1 ELSE DPL @ 1+ THEN ELSE 2DROP 0 THEN ;
: CONVERT ( ud counted -- ud' address ) CHAR+ memory-size OVER - >NUMBER DROP ;

SYNONYM <<# <#   SYNONYM #>> NOOP
: BASE-EXECUTE ( xt radix -- ) BASE @ >R BASE ! CATCH R> BASE ! THROW ;
: DEC. ( n -- ) ['] . 10 BASE-EXECUTE ;
: DEC.R ( n width -- ) ['] .R 10 BASE-EXECUTE ;
: HEX. ( u -- ) '$' EMIT ['] U. 16 BASE-EXECUTE ;   SYNONYM H. HEX.   SYNONYM .ADDR. HEX.   SYNONYM ... .S
: UD.R ( ud width -- ) >R <# #S #> R> OVER - SPACES TYPE ;
: UD. ( ud -- ) 0 UD.R SPACE ;
: F.S ( -- ) '<' EMIT FDEPTH 0 .R ." > " FDEPTH BEGIN ?DUP WHILE 1- DUP FPICK FS. REPEAT ;

\ A float in a field: with a fixed point if that fits and shows enough digits, else with an exponent, else as stars.
\ Each of the two forms is pictured from the right.

: hold-digits {: first count total -- :}
  count 0 ?DO first count + I - 1- DUP total U< IF float-digits + C@ ELSE DROP '0' THEN HOLD LOOP ;
: exponent-of ( -- exponent ) ( F: r -- r ) FDUP float-digits 17 REPRESENT 2DROP ;
: end-picture ( negative? -- address u ) SIGN 0 0 #> ;

: fixed-form {: decimals | total exponent -- address u :} ( F: r -- )
  exponent-of decimals + 0 MAX longest-string MIN TO total
  total 0= IF FDUP FABS decimals S>F FALOG F* FROUND F>S '0' + float-digits C!  1 TO total
    1 decimals - float>bits 0< ELSE float-digits total REPRESENT DROP THEN
  SWAP TO exponent
  <# exponent decimals total hold-digits '.' HOLD
  exponent 0> IF 0 exponent total hold-digits ELSE '0' HOLD THEN end-picture ;

: hold-exponent ( n -- ) BASE @ DECIMAL SWAP DUP ABS 0 #S 2DROP SIGN BASE ! 'E' HOLD ;
: exponent-form {: total -- address u :} ( F: r -- )
  float-digits total REPRESENT DROP SWAP
  <# 1- hold-exponent  1 total 1- total hold-digits '.' HOLD  0 1 total hold-digits end-picture ;

: fitting-form {: width decimals least -- address u :} ( F: r -- )
  FDUP float-digits 9 REPRESENT NIP NIP 0= IF FDROP float-digits 9 -TRAILING EXIT THEN
  exponent-of decimals + least >= FDUP F0= OR exponent-of width < AND IF
    FDUP decimals fixed-form DUP width > exponent-of 1 < AND IF
      OVER C@ '-' = IF 1 /STRING '-' 2 PICK C! ELSE 1 /STRING THEN
    THEN
    DUP width <= IF FDROP EXIT THEN 2DROP
  THEN
  width 1 MAX BEGIN FDUP DUP exponent-form DUP width > 3 PICK 1 > AND WHILE 2DROP 1- REPEAT ROT DROP FDROP ;

: F>BUF-RDP {: buffer width decimals least -- :} ( F: r -- )
  width longest-string U> decimals longest-string U> OR -17 ?throw
  width decimals least fitting-form DUP width > IF 2DROP buffer width '*' FILL EXIT THEN
  buffer width BLANK  buffer width + OVER - SWAP MOVE ;
: F>STR-RDP {: width decimals least -- address u :} ( F: r -- )
  width longest-string UMIN transient-room DUP width decimals least F>BUF-RDP width ;
: F.RDP ( width decimals least -- ) ( F: r -- ) F>STR-RDP TYPE ;

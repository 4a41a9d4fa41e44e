\ Floats are IEEE doubles, on a stack of their own.

: FLOATS ( n -- n' ) CELLS ;           SYNONYM DFLOATS FLOATS
: FLOAT+ ( address -- address' ) CELL+ ;   SYNONYM DFLOAT+ FLOAT+
SYNONYM FALIGN ALIGN   SYNONYM FALIGNED ALIGNED   SYNONYM DFALIGN ALIGN   SYNONYM DFALIGNED ALIGNED
: DF@ ( address -- ) ( F: -- r ) F@ ;
: DF! ( address -- ) ( F: r -- ) F! ;

: SFLOATS ( n -- n' ) 2 LSHIFT ;
: SFLOAT+ ( address -- address' ) 4 + ;
: SFALIGNED ( address -- address' ) 3 + -4 AND ;
: SFALIGN ( -- ) HERE SFALIGNED HERE - ALLOT ;
: SF@ ( address -- ) ( F: -- r ) L@ single>float ;
: SF! ( address -- ) ( F: r -- ) float>single SWAP L! ;

: FLITERAL ( F: r -- ) float>bits ['] float-literal op, , ; IMMEDIATE
: FVARIABLE ( "name" -- ) VARIABLE ;
: FCONSTANT ( "name" -- ) ( F: r -- ) data-word FDUP POSTPONE FLITERAL end-code float>bits , ;
: fsetting! ( address -- ) ( F: r -- ) float>bits SWAP setting! ;
: set-fvalue ( xt -- ) ['] fsetting! with-body ;
: FVALUE ( "name" -- ) ( F: r -- )
  data-word setting, POSTPONE bits>float end-code float>bits ,  ['] set-fvalue set-by ;

\ Most doubles fit a cell, for which the machine has quicker instructions.
: D>F ( d -- ) ( F: -- r ) OVER 0< OVER = IF DROP S>F ELSE double>bits bits>float THEN ;
: F>D ( -- d ) ( F: r -- ) FDUP FABS $4000000000000000 S>F F< IF F>S S>D ELSE float>bits bits>double THEN ;

: F0= ( -- flag ) ( F: r -- ) 0 S>F F= ;
: F0< ( -- flag ) ( F: r -- ) 0 S>F F< ;
: FALOG ( F: r -- 10^r ) 10 S>F FSWAP F** ;
: FSINCOS ( F: r -- sine cosine ) FDUP FSIN FSWAP FCOS ;

: F~ABS ( -- flag ) ( F: a b tolerance -- ) FROT FROT F- FABS F> ;
: F~REL ( -- flag ) ( F: a b tolerance -- ) 2 FPICK FABS 2 FPICK FABS F+ F* F~ABS ;
: F~ ( -- flag ) ( F: a b tolerance -- )
  FDUP F0= IF FDROP float>bits float>bits = EXIT THEN
  FDUP F0< IF FNEGATE F~REL ELSE F~ABS THEN ;

: >FLOAT ( address u -- flag ) ( F: -- r | ) text>bits IF bits>float TRUE ELSE DROP FALSE THEN ;
: REPRESENT ( address u -- exponent negative? finite? ) ( F: r -- ) float>bits -ROT bits>digits ;

VARIABLE digit-count   15 digit-count !
: PRECISION ( -- u ) digit-count @ ;
: SET-PRECISION ( u -- ) 1 MAX longest-string MIN digit-count ! ;

256 BUFFER: float-digits
: zeros ( n -- ) 0 MAX 0 ?DO '0' EMIT LOOP ;

\ Prints the sign. For an infinity or a NaN it prints all, and gives false.
: significant ( -- exponent true | false ) ( F: r -- )
  float-digits PRECISION 9 MAX 2DUP FDUP REPRESENT NIP NIP 0= IF FDROP -TRAILING TYPE SPACE FALSE EXIT THEN
  DROP PRECISION REPRESENT SWAP IF '-' EMIT THEN ;

\ Prints the digits with this many before the point, and zeros for those that there are not.
: with-point {: whole count -- :}
  float-digits whole count MIN 0 MAX TYPE  whole count - zeros  '.' EMIT
  whole NEGATE zeros  float-digits count whole count MIN 0 MAX /STRING TYPE ;
: exponent. ( n -- ) 'E' EMIT BASE @ DECIMAL SWAP . BASE ! ;

: F. ( F: r -- )
  significant 0= IF EXIT THEN  DUP 1 < IF '0' EMIT THEN
  PRECISION BEGIN DUP WHILE float-digits OVER + 1- C@ '0' = WHILE 1- REPEAT THEN with-point SPACE ;
: FS. ( F: r -- ) significant IF 1 PRECISION with-point 1- exponent. THEN ;
: FE. ( F: r -- ) significant IF 1- 3 /MOD SWAP 1+ PRECISION with-point 3 * exponent. THEN ;

\ The HAL: macros that write the body of a CODE word, the same on every machine.
\
\ In Collapse OS they write machine code. Here they write a thread, which the JIT then compiles like any other. So a
\ CODE word is entered as a colon word is, and what the HAL calls IP is the return address on top of RS.

\ The macros run in the ordinary interpreter. The word is complete at ;CODE or after a jump that always leaves it.

: (open-code) ( -- ) 1 open-code C!  0 open-jumps C! ;
: (close-code) ( -- ) 0 open-code C! ;
: CODE ( -- ) (between-definitions) type-colon (entry) (open-code) ;
: CODE~ ( -- ) (between-definitions) (anonymous) (open-code) ;
: CDOES> ( -- ) (compile-only) COMPILE DOES> (end-definition) (open-code) ; IMMEDIATE

\ A CODE word ends in an EXIT of its own, by which INLINE knows it.

ALIAS EXIT (;code)
: ;CODE ( -- )
  open-jumps C@ IF (unbalanced) ABORT" a jump without THEN," THEN
  COMPILE (;code) (close-code) ;

\ The C flag is the machine's carry. The Z flag is set while the cell "tested" holds 0.

: (test) ( n -- ) tested ! ;
: (z) ( -- f ) tested @ NOT ;
: (nz) ( -- n ) tested @ ;
: (nc) ( -- f ) CARRY? NOT ;

: i>, ( n -- ) LITN ;
: (i)>, ( a -- ) LITN COMPILE @ ;
: >(i), ( a -- ) LITN COMPILE ! ;
: (i)+, ( a -- ) DUP (i)>, COMPILE 1+ >(i), ;
: @Z, ( -- ) COMPILE DUP COMPILE (test) ;
: (i)-, ( a -- ) DUP (i)>, COMPILE 1- @Z, >(i), ;
: C>!, ( -- ) COMPILE DROP COMPILE CARRY? ;
: Z>!, ( -- ) COMPILE DROP COMPILE (z) ;
: IP>, ( -- ) COMPILE R@ ;
: >IP, ( -- ) COMPILE R~ COMPILE >R ;
: IP+, ( -- ) COMPILE R> COMPILE 1+ COMPILE >R ;

\ INLINE copies the body of a CODE word, and calls any other word. The words for RS must reach under the return address.

: (skip-word) ( a -- a' )   \ steps over a word in a thread, and any operand
  DUP 2 + SWAP @
  DUP ['] (n) = IF DROP 2 + EXIT THEN
  DUP ['] (s) = IF DROP C@+ + EXIT THEN
  ['] (br) ['] (b) =><= + ;   \ the four with a one-byte operand are neighbours
: (code-end) ( w -- a | 0 )
  C@+ type-colon = IF
    BEGIN DUP HERE < OVER @ ['] EXIT <> AND WHILE
      DUP @ ['] (;code) = IF EXIT THEN
      (skip-word)
    REPEAT
  THEN DROP 0 ;
: (inline-rs) ( w -- f )
  DUP ['] >R = IF DROP COMPILE R> COMPILE 2>R 1 EXIT THEN
  DUP ['] R@ = OVER ['] I = OR IF DROP COMPILE I' 1 EXIT THEN
  DUP ['] R> = OVER ['] R~ = OR NOT IF DROP 0 EXIT THEN
  COMPILE 2R> COMPILE >R  ['] R~ = IF COMPILE DROP THEN 1 ;
: (inline) ( w -- )
  DUP (inline-rs) IF DROP EXIT THEN
  DUP (code-end) ?DUP IF SWAP 1+ TUCK - MOVE, EXIT THEN
  DUP ,  ['] A- = IF COMPILE A> COMPILE (test) THEN ;
: INLINE ( -- ) ' (inline) ;

\ An absolute jump goes to a word or to a label, which is an address inside a thread. Either way the thread takes
\ over the return address of the word that jumps.

: (word?) ( a -- f )
  CURRENT BEGIN ?DUP WHILE
    2DUP = IF 2DROP 1 EXIT THEN
    (previous)
  REPEAT '~ @ = ;
: (destination) ( a -- thread 1 | w 0 )
  DUP (word?) IF DUP C@ type-colon = TUCK + SWAP ELSE 1 THEN ;
: (jump) ( a -- ) R> DROP (destination) IF >R ELSE EXECUTE THEN ;

: JMPi, ( a -- ) (destination) IF LITN COMPILE >R ELSE (inline) THEN COMPILE EXIT (close-code) ;
: JMP(i), ( a -- ) (i)>, COMPILE (jump) (close-code) ;
: CALLi, ( a -- ) COMPILE (n) 2 (claim) SWAP JMPi, HERE SWAP ! ;

\ A relative jump takes the distance from the start of its own code. A conditional one begins with a word that gives
\ 0 when the jump is to be taken. In the table of those words, opposite conditions are side by side.

CREATE (conditions)  ' (nz) , ' (z) ,  ' (nc) , ' CARRY? ,
: Z? ( -- ) 0 condition ! ;
: C? ( -- ) 4 condition ! ;
: ^? ( -- ) condition @ 2 XOR condition ! ;

: JRi, ( distance -- ) HERE + ['] (br) (back,) (close-code) ;
: ?JRi, ( distance -- ) HERE +  (conditions) condition @ + @ ,  ['] (?br) (back,) ;

: PC ( -- a ) HERE ;
: BEGIN, ( -- a ) HERE ;
: BR ( a -- distance ) HERE - ;
: FJR ( -- a distance ) HERE 0 ;
: FMARK ( a -- )
  DUP @ ['] (br) <> IF
    2 + DUP @ ['] (?br) <> IF (unbalanced) LIT"  without a forward jump" (blame) THEN
  THEN 2 + (land)
  1 open-code C!  open-jumps C@ ?DUP IF 1- open-jumps C! THEN ;

: (open-jump) ( -- a distance ) open-jumps C@ 1+ open-jumps C! FJR ;
: IFZ, ( -- a ) Z? ^? (open-jump) ?JRi, ;
: IFNZ, ( -- a ) Z? (open-jump) ?JRi, ;
: IFC, ( -- a ) C? ^? (open-jump) ?JRi, ;
: IFNC, ( -- a ) C? (open-jump) ?JRi, ;
: ELSE, ( a -- a' ) (open-jump) JRi, SWAP FMARK ;
: THEN, ( a -- ) FMARK ;

0 VALUE L1   0 VALUE L2   0 VALUE L3
: LSET ( -- ) HERE TO ;

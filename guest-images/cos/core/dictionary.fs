\ The dictionary grows at HERE. CURRENT is its newest word, where FIND begins.

sys-here CONSTANT 'HERE
sys-current CONSTANT 'CURRENT
'HERE *VALUE HERE
'CURRENT *VALUE CURRENT
: PAD ( -- a ) HERE $40 + ;

: (need) ( u -- ) dictionary-limit HERE - > IF ABORT" dictionary full" THEN ;
: (claim) ( u -- a ) DUP (need) HERE TUCK + 'HERE ! ;

: C, ( c -- ) 1 (claim) C! ;
: , ( n -- ) 2 (claim) ! ;
: L, ( n -- ) , ;
: M, ( n -- ) L|M C, C, ;
: MOVE, ( a u -- ) DUP (claim) SWAP MOVE ;
: ALLOT0 ( u -- ) DUP (claim) SWAP 0 FILL ;

\ A negative count looks like a huge one. It is taken as negative if it gives back no more than the newest word's data.

: ALLOT ( n -- ) DUP HERE + CURRENT HERE =><= IF 'HERE +! ELSE (claim) DROP THEN ;

\ The fields of an entry lie before its word, as layout.fs draws them.

: (previous) ( w -- w' ) 3 - @ ;
: (name) ( w -- sa sl ) DUP 1- C@ $7f AND  SWAP 3 - OVER - SWAP ;
: (immediate?) ( w -- f ) 1- C@ immediate-bit AND ;
: IMMEDIATE ( -- ) CURRENT 1- DUP C@ immediate-bit OR SWAP C! ;

\ Room for the link, the length, the type and the largest fixed body is checked first, so no word is left half made.

10 EQU entry-overhead

: (entry) ( type -- )   \ reads the name from the input
  >R WORD
  DUP immediate-bit >= IF ABORT" name too long" THEN
  DUP entry-overhead + (need)
  TUCK MOVE,  CURRENT ,  C,
  HERE 'CURRENT !  R> C, ;
: (cell-entry) ( n type -- ) SWAP >R (entry) R> , ;

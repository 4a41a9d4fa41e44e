\ Words that make other words. Each writes an entry with one of the types in layout.fs.

: CREATE ( -- ) type-cell (entry) ;
: CONSTANT ( n -- ) type-value (cell-entry) 0 C, ;
: VALUE ( n -- ) type-value (cell-entry) 1 C, ;
: ALIAS ( -- ) ' type-alias (cell-entry) ;
: *VALUE ( a -- ) type-*value (cell-entry) ;
: *ALIAS ( a -- ) type-*alias (cell-entry) ;

: VALUES ( u -- ) BEGIN ?DUP WHILE 0 VALUE 1- REPEAT ;
: CONSTS ( u -- ) BEGIN ?DUP WHILE >R RUN1 CONSTANT R> 1- REPEAT ;

\ TO stores in the cell after the type byte, and *TO in the cell that this one points to. Both look at the type first,
\ since a store into any other word would wreck it.

: VAL! ( n w -- ) 1+ ! ;
: *VAL! ( n w -- ) 1+ @ ! ;

: (indirect?) ( w -- f ) C@ DUP type-*value = SWAP type-*alias = OR ;
: (changeable?) ( w -- f )
  DUP C@ type-value = IF 3 + C@ EXIT THEN
  DUP C@ type-alias = SWAP (indirect?) OR ;
: (value-cell) ( -- a ) ' DUP (changeable?) NOT IF LIT"  is not a value" (blame) THEN 1+ ;
: (pointed-cell) ( -- a ) ' DUP (indirect?) NOT IF LIT"  is not an indirect value" (blame) THEN 1+ @ ;

: TO ( n -- ) (value-cell) ! ;
: *TO ( n -- ) (pointed-cell) ! ;
: [TO] ( -- ) (value-cell) (literal) ['] ! (perform) ; IMMEDIATE
: [*TO] ( -- ) (pointed-cell) (literal) ['] ! (perform) ; IMMEDIATE

\ A DOER word pushes the address of its data and runs a thread, at first an empty one. DOES> supplies the real one:
\ its own return address is the rest of the word that called it. Taking that address off RS also ends that word.
\
\ A word made by CREATE has no cell for the thread, so its data moves up to make one.

: DOER ( -- ) ['] NOOP 1+ type-does (cell-entry) ;
: (cell>doer) ( -- )
  CURRENT 1+ DUP 2 + 2 (claim) CURRENT 1+ - MOVE-
  type-does CURRENT C! ;
: DOES> ( -- )
  CURRENT C@ type-cell = IF (cell>doer) THEN
  CURRENT C@ type-does <> IF ABORT" DOES> without DOER" THEN
  R> CURRENT 1+ ! ;

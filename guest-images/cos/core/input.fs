\ Input comes in three sizes: keys make a line, and a line is cut into words.

\ The console has no way to ask whether a key is waiting. A read waits, so the answer is always yes.

: (key?) ( -- c 1 ) console-port PC@ 1 ;
sys-key? CONSTANT 'KEY?
'KEY? *ALIAS KEY?
: KEY ( -- c ) BEGIN KEY? UNTIL ;

\ The current line is the 64 characters from IN( to IN) or, if it has a zero byte, those before that. It is either
\ the line last typed or a line of a block. IN> is the next character to read.

line-start CONSTANT 'IN(
line-position CONSTANT 'IN>
'IN( *VALUE IN(
'IN> *VALUE IN>
: IN) ( -- a ) IN( LNSZ + ;

: (end-line) ( -- ) IN) 'IN> ! ;
: IN$ ( -- ) typed-line 'IN( ! (end-line) ;

\ RDLN prompts, and reads a line from the keyboard. The line ends at CR or LF, or when it is full.

$7f EQU delete-key

: WS? ( c -- f ) $21 < ;
: BS? ( c -- f ) DUP BS = SWAP delete-key = OR ;
: (erase) ( a -- a' ) DUP IN( = IF EXIT THEN  1- 0 OVER C!  BS EMIT SPC> BS EMIT ;
: (echo) ( c -- ) DUP SPC < IF DROP ELSE EMIT THEN ;
: (edit) ( a c -- a' done? )
  DUP CR = OVER LF = OR IF DROP 1 EXIT THEN
  DUP BS? IF DROP (erase) 0 EXIT THEN
  ?DUP IF DUP (echo) SWAP C!+ THEN  DUP IN) = ;
: RDLN ( -- )
  ."  ok" NL>
  typed-line DUP 'IN( ! DUP 'IN> !
  DUP LNSZ 0 FILL
  BEGIN KEY (edit) UNTIL DROP NL> ;

\ The cell LN< holds the word that fetches the next line: RDLN, except while a block loads.

line-reader CONSTANT LN<
: (next-line) ( -- ) LN< @ EXECUTE  IN( 'IN> ! ;

\ IN<? stays on the line, and gives 0 at its end. IN< goes on to the next. It reads a line's end as a space, but a
\ full line has no end: the text just continues.

: IN<? ( -- c ) IN> IN) < IF IN> C@ DUP IF IN> 1+ 'IN> ! THEN ELSE 0 THEN ;
: IN< ( -- c )
  IN> IN) >= IF (next-line) THEN
  IN<? ?DUP NOT IF (next-line) SPC THEN ;

\ A word is a run of visible characters. It is not copied: WORD gives its place in the line.

: (word-ahead?) ( -- f )   \ moves IN> to the next word, if this line has one
  IN> IN) < IF
    IN) IN> DO
      SPC I C@ < IF 2R> 'IN> ! DROP 1 EXIT THEN
      I C@ NOT IF UNLOOP 0 EXIT THEN
    LOOP
  THEN 0 ;
: (word-end) ( -- a ) IN) IN> DO I C@ $21 < IF 2R> NIP EXIT THEN LOOP IN) ;
: TOWORD ( -- ) BEGIN (word-ahead?) NOT WHILE (next-line) REPEAT ;

: CURWORD ( -- sa sl ) word-address @ word-length C@ ;
: (curword!) ( sa sl -- ) word-length C! word-address ! ;
: WORD! ( sa sl -- ) (curword!) 1 word-again C! ;
: WORD ( -- sa sl )
  word-again C@ IF 0 word-again C! CURWORD EXIT THEN
  TOWORD IN> (word-end) DUP 'IN> ! OVER - (curword!)
  IN<? DROP   \ the blank after a word belongs to it, so a string can start right after
  CURWORD ;

: WAITW ( sa sl -- ) BEGIN 2DUP WORD S= UNTIL 2DROP ;

\ Most errors are about the word last read, and their message follows it.

: (blame) ( sa sl -- ) CURWORD (say) (fail) ;

\ Comments are ordinary words that throw input away. IMMEDIATE makes them run even while a definition is compiled.

: ( LIT" )" WAITW ; IMMEDIATE
: \ (end-line) ; IMMEDIATE

: [THEN] ( -- ) ;
: [IF] ( f -- )
  NOT BEGIN ( depth ) ?DUP WHILE
    WORD LIT" [IF]" S= +  CURWORD LIT" [THEN]" S= -
  REPEAT ;

\ Data space takes headers, code and data alike. The heap leaves a margin above it, for WORD and PAD.

4096 CONSTANT margin
: HERE ( -- address ) data-space @ ;
: PAD ( -- address ) HERE 1024 + ALIGNED ;
: UNUSED ( -- u ) heap-start @ margin - HERE - ;
: ALLOT ( n -- )
  HERE + DUP ['] dictionary-start < OVER heap-start @ margin - > OR -8 AND THROW  data-space ! ;
: , ( x -- ) HERE cell ALLOT ! ;
: C, ( char -- ) HERE 1 ALLOT C! ;
: L, ( x -- ) HERE 4 ALLOT L! ;
: text, ( address u -- ) HERE SWAP DUP ALLOT MOVE ;

\ Every word has a header, even one without a name. Its name token is the address of its code, which is aligned.
\
\   | name | older | next | list | compiler | setter | 0 | copy size | flags | name length | code
\             4      4      4        4         4       1       1         1          1        ^ nt
\
\ "older" chains all headers, newest first, and "next" those of one bucket of the hash table. A word in no list is in no
\ bucket. COMPILE, hands the word to its compiler, and TO to its setter, if it has one.

24 CONSTANT header-size
: >older ( nt -- address ) 24 - ;
: >next ( nt -- address ) 20 - ;
: >list ( nt -- address ) 16 - ;
: >compiler ( nt -- address ) 12 - ;
: >setter ( nt -- address ) 8 - ;
: >copy-size ( nt -- address ) 3 - ;
: >flags ( nt -- address ) 2 - ;
: NAME>STRING ( nt -- address u ) DUP header-size - SWAP 1- C@ TUCK - SWAP ;

: marked? ( bits nt -- flag ) >flags C@ AND 0<> ;
: mark ( bits nt -- ) >flags TUCK C@ OR SWAP C! ;
: unmark ( bits nt -- ) >flags SWAP INVERT OVER C@ AND SWAP C! ;
: immediate? ( nt -- flag ) immediate-bit SWAP marked? ;
: name>xt ( nt -- xt ) synonym-bit OVER marked? IF 1+ L@ THEN ;

: header-room ( u -- u' ) ALIGNED header-size + ;
: check-name ( address u -- address u ) DUP 0= -16 ?throw  DUP longest-name U> -19 ?throw ;
: fill-header {: address u nt -- :}
  address nt header-size - u - u MOVE
  0 nt >older !  0 nt >list !  0 nt >setter !  ['] call, nt >compiler L!  u nt 1- C! ;

\ The name may lie in the margin, so it moves before anything else is stored. Blanks come before it, as in gforth.
: loose-header, {: address u | start -- nt :}
  HERE TO start  start u + ALIGNED start - header-size + ALLOT  address u HERE fill-header
  start HERE NAME>STRING DROP OVER - BLANK  HERE ;
: header, ( address u -- nt ) loose-header, latest @ OVER >older L!  DUP latest ! ;

: bucket ( hash wid -- address ) XOR bucket-count 1- AND 2* 2* buckets @ + ;
: bucket-of ( nt -- address ) DUP NAME>STRING hash SWAP >list L@ bucket ;
: link-in ( nt wid -- ) OVER >list L!  DUP bucket-of 2DUP L@ SWAP >next L! L! ;

: named? ( address u nt -- flag ) NAME>STRING CAPSCOMPARE 0= ;
: find-hashed {: address u code wid -- nt | 0 :}
  code wid bucket L@ BEGIN DUP WHILE
    DUP >list L@ wid = IF smudged-bit OVER marked? 0= IF
      DUP NAME>STRING address u wid @ IF COMPARE ELSE CAPSCOMPARE THEN 0= IF EXIT THEN
    THEN THEN >next L@
  REPEAT ;

: FIND-NAME-IN ( address u wid -- nt | 0 ) >R 2DUP hash R> find-hashed ;
: find-local ( address u -- nt | 0 )
  locals @ BEGIN DUP WHILE >R 2DUP R@ named? R> SWAP 0= WHILE >older L@ REPEAT THEN NIP NIP ;

: in-order ( u -- address ) CELLS search-order + ;
: FIND-NAME {: address u | searched -- nt | 0 :}
  locals @ IF address u find-local ?DUP IF EXIT THEN THEN
  address u hash  order-size @ BEGIN DUP WHILE
    1- DUP in-order @ searched <> IF
      DUP in-order @ TO searched
      OVER address u ROT searched find-hashed ?DUP IF NIP NIP EXIT THEN
    THEN
  REPEAT NIP ;

: found ( nt -- xt 1 | xt -1 ) DUP name>xt SWAP immediate? IF 1 ELSE -1 THEN ;
: FIND ( counted -- counted 0 | xt 1 | xt -1 ) DUP COUNT FIND-NAME DUP IF NIP found THEN ;
: SEARCH-WORDLIST ( address u wid -- 0 | xt 1 | xt -1 ) FIND-NAME-IN DUP IF found THEN ;

: TRAVERSE-WORDLIST {: action wid | nt -- :}
  latest @ BEGIN ?DUP WHILE TO nt
    nt >list L@ wid = smudged-bit nt marked? 0= AND IF nt action EXECUTE 0= IF EXIT THEN THEN
    nt >older L@
  REPEAT ;

forth-list CONSTANT FORTH-WORDLIST
: WORDLIST ( -- wid ) ALIGN HERE 0 , 0 , ;
: GET-CURRENT ( -- wid ) current @ ;
: SET-CURRENT ( wid -- ) current ! ;
: GET-ORDER ( -- widn ... wid1 n ) order-size @ 0 ?DO I in-order @ LOOP order-size @ ;
: SET-ORDER ( widn ... wid1 n -- )
  DUP -1 = IF DROP forth-list DUP 2 THEN
  DUP most-lists U> -49 ?throw  DUP DEPTH 2 - > -4 ?throw
  DUP order-size !  BEGIN ?DUP WHILE 1- TUCK in-order ! REPEAT ;

: first-list ( -- address ) order-size @ DUP 0= -50 ?throw 1- in-order ;
: >ORDER ( wid -- ) >R GET-ORDER R> SWAP 1+ SET-ORDER ;
: ONLY ( -- ) -1 SET-ORDER ;
: ALSO ( -- ) first-list @ >ORDER ;
: PREVIOUS ( -- ) first-list DROP -1 order-size +! ;
: FORTH ( -- ) forth-list first-list ! ;   FORTH forth-list 8 + !
: DEFINITIONS ( -- ) first-list @ SET-CURRENT ;

\ The newest header is always the first of its bucket, so giving memory back only takes each off the front.

: surviving ( wid -- wid' ) DUP HERE U< 0= IF DROP forth-list THEN ;
: forget-from ( address -- )
  DUP ['] dictionary-start U< -15 ?throw
  BEGIN DUP latest @ U< WHILE
    latest @  DUP >list L@ IF DUP >next L@ OVER bucket-of L! THEN  >older L@ latest !
  REPEAT
  BEGIN DUP messages @ U> 0= WHILE messages @ @ messages ! REPEAT
  data-space !
  GET-CURRENT surviving SET-CURRENT
  order-size @ 0 ?DO I in-order DUP @ surviving SWAP ! LOOP ;
: forget-word ( nt -- ) NAME>STRING DROP forget-from ;

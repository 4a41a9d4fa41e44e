\ An interpreter for a small Lisp, with closures, tail calls
\ and a mark-and-sweep collector. A round reads and runs five
\ programs, and prints their values into a digest.

\ A fault is counted, and what failed goes on with nil.
VARIABLE FAULTS
: FAULT ( -- ) 1 FAULTS +! ;
: EXPECT ( f -- ) 0= IF FAULT THEN ;

\ ---- A value is a payload of 12 bits above a tag of 3 ----
0 CONSTANT SYMBOL   1 CONSTANT NUMBER   2 CONSTANT PRIMITIVE
3 CONSTANT PAIR     4 CONSTANT CLOSURE  7 CONSTANT UNBOUND
: TAG ( x -- tag ) 7 AND ;
: PAYLOAD ( x -- u ) 3 RSHIFT ;
: TAGGED ( u tag -- x ) SWAP 8 * OR ;
: TYPE-TEST ( tag "name" -- ) <BUILDS ,
  DOES> ( x -- f ) @ SWAP TAG = ;
SYMBOL TYPE-TEST SYMBOL?   NUMBER TYPE-TEST NUMBER?
PAIR TYPE-TEST PAIR?       CLOSURE TYPE-TEST CLOSURE?
: BOX ( u -- x ) 4095 AND NUMBER TAGGED ;
: UNBOX ( x -- u ) DUP NUMBER? EXPECT PAYLOAD ;

\ These are the first three symbols.
0 CONSTANT NIL   8 CONSTANT TRUTH   16 CONSTANT QUOTE
: >TRUTH ( f -- x ) IF TRUTH ELSE NIL THEN ;

\ ---- Pairs and closures are nodes of the heap ----
640 CONSTANT #NODES
CREATE CARS #NODES RESERVE   CREATE CDRS #NODES RESERVE
: >CAR ( x -- a ) PAYLOAD CELLS CARS + ;
: >CDR ( x -- a ) PAYLOAD CELLS CDRS + ;
: CAR ( x -- x' ) >CAR @ ;
: CDR ( x -- x' ) >CDR @ ;
: CADR ( x -- x' ) CDR CAR ;
: SPLIT ( x -- cdr car ) DUP CDR SWAP CAR ;
: RETAG ( x tag -- x' ) SWAP PAYLOAD SWAP TAGGED ;

\ ---- The stack holds arguments and what must stay alive ----
CREATE STACK 160 RESERVE
0 VALUE HEIGHT
: SLOT ( i -- a ) CELLS STACK + ;
: PUSH ( x -- ) HEIGHT SLOT !  HEIGHT 1+ TO HEIGHT ;
: POP ( -- x ) HEIGHT 1- DUP TO HEIGHT SLOT @ ;

\ ---- Symbols have a name and a global value ----
64 CONSTANT MAX-SYMBOLS
CREATE NAMES MAX-SYMBOLS RESERVE
CREATE GLOBALS MAX-SYMBOLS RESERVE
CREATE SPELLINGS 384 ALLOT
0 VALUE #SYMBOLS   0 VALUE SPELLED
: >NAME ( symbol -- a ) PAYLOAD CELLS NAMES + ;
: >GLOBAL ( symbol -- a ) PAYLOAD CELLS GLOBALS + ;
: NAME ( symbol -- a u ) >NAME @ COUNT ;
: SAME-TEXT? ( a1 u1 a2 u2 -- f )
  ROT OVER <> IF DROP 2DROP FALSE EXIT THEN
  BOUNDS DO COUNT I C@ <> IF DROP FALSE UNLOOP EXIT THEN LOOP
  DROP TRUE ;
: SPELL ( a u -- name ) SPELLED >R  DUP R@ C!
  DUP 1+ R@ + TO SPELLED  R@ 1+ SWAP MOVE R> ;
: NEW-SYMBOL ( a u -- symbol )
  SPELL #SYMBOLS SYMBOL TAGGED TUCK >NAME !
  UNBOUND OVER >GLOBAL !  #SYMBOLS 1+ TO #SYMBOLS ;
: INTERN ( a u -- symbol ) #SYMBOLS BEGIN DUP WHILE
    1- >R 2DUP R@ SYMBOL TAGGED NAME SAME-TEXT?
    IF 2DROP R> SYMBOL TAGGED EXIT THEN R>
  REPEAT DROP NEW-SYMBOL ;

\ ---- The collector ----
CREATE MARKS #NODES ALLOT
NIL VALUE ENV   NIL VALUE CALLEE   NIL VALUE FREE-LIST
VARIABLE COLLECTIONS
: >MARK ( x -- a ) PAYLOAD MARKS + ;
: UNSEEN? ( x -- f ) DUP PAIR? OVER CLOSURE? OR
  IF >MARK C@ 0= ELSE DROP FALSE THEN ;
: SET-ASIDE ( x -- ) DUP UNSEEN? IF PUSH ELSE DROP THEN ;
: TRACE ( x -- ) BEGIN DUP UNSEEN? WHILE
  1 OVER >MARK C!  DUP CDR SET-ASIDE CAR REPEAT DROP ;
: MARK ( x -- ) HEIGHT SWAP PUSH
  BEGIN POP TRACE DUP HEIGHT = UNTIL DROP ;
: MARK-ALL ( a u -- ) 0 DO DUP @ MARK CELL+ LOOP DROP ;
: RELEASE ( pair -- ) FREE-LIST OVER >CDR !  TO FREE-LIST ;
: UNMARK ( -- ) MARKS #NODES 0 FILL ;
: SWEEP ( -- ) NIL TO FREE-LIST  #NODES 1 DO
  I MARKS + C@ 0= IF I PAIR TAGGED RELEASE THEN LOOP ;
: COLLECT ( -- ) 1 COLLECTIONS +!  UNMARK
  ENV MARK  CALLEE MARK  STACK HEIGHT MARK-ALL
  GLOBALS #SYMBOLS MARK-ALL  SWEEP  FREE-LIST EXPECT ;
: CONS ( car cdr -- pair )
  FREE-LIST 0= IF PUSH PUSH COLLECT POP POP THEN
  FREE-LIST >R  R@ CDR TO FREE-LIST  R@ >CDR !  R@ >CAR !  R> ;

\ Makes a list of the stack from slot i up, and drops those.
: GATHER ( i -- list )
  NIL BEGIN OVER HEIGHT < WHILE POP SWAP CONS REPEAT NIP ;

\ ---- The printer ----
VARIABLE DIGEST   0 VALUE 'PRINT
: PUT ( c -- ) DIGEST @ 31 * + 32767 AND DIGEST ! ;
: PUT-TEXT ( a u -- ) BOUNDS DO I C@ PUT LOOP ;
: DIGITS ( u -- ) 10 U/MOD ?DUP IF RECURSE THEN 48 + PUT ;
: .SYMBOL ( x -- ) NAME PUT-TEXT ;
: .NUMBER ( x -- ) UNBOX DIGITS ;
: .PROCEDURE ( x -- ) DROP S" #procedure" PUT-TEXT ;
: .TAIL ( x -- ) ?DUP IF S"  . " PUT-TEXT 'PRINT EXECUTE THEN ;
: .LIST ( x -- ) 40 PUT
  BEGIN SPLIT 'PRINT EXECUTE DUP PAIR? WHILE 32 PUT REPEAT
  .TAIL 41 PUT ;
: VECTORS ( "name" -- ) <BUILDS
  DOES> ( i -- ) SWAP CELLS + @ EXECUTE ;
VECTORS PRINT-AS ' .SYMBOL , ' .NUMBER , ' .PROCEDURE ,
  ' .LIST , ' .PROCEDURE ,
: PRINT ( x -- ) DUP TAG PRINT-AS ;

\ ---- The reader ----
CREATE TEXT 600 ALLOT
TEXT VALUE CURSOR   TEXT VALUE TEXT-END   0 VALUE 'READ
: NEW-TEXT ( -- ) TEXT TO CURSOR  TEXT TO TEXT-END ;
: | ( a u -- ) TUCK TEXT-END SWAP MOVE
  TEXT-END + 32 OVER C! 1+ TO TEXT-END ;
: PEEK ( -- c|0 ) CURSOR TEXT-END = IF 0 ELSE CURSOR C@ THEN ;
: ADVANCE ( -- ) CURSOR 1+ TO CURSOR ;
: UPCOMING ( -- c|0 )
  BEGIN PEEK 32 = WHILE ADVANCE REPEAT PEEK ;
: DELIMITER? ( c -- f ) DUP 33 < OVER 40 = OR SWAP 41 = OR ;
: TOKEN ( -- a u ) CURSOR
  BEGIN ADVANCE PEEK DELIMITER? UNTIL CURSOR OVER - ;
: DIGIT? ( c -- f ) DUP 47 > SWAP 58 < AND ;
: READ-NUMBER ( -- x )
  0 TOKEN BOUNDS DO 10 * I C@ 48 - + LOOP BOX ;
: CLOSING? ( -- f ) UPCOMING DUP EXPECT DELIMITER?
  PEEK 40 <> AND ;
: READ-LIST ( -- x ) ADVANCE HEIGHT
  BEGIN CLOSING? 0= WHILE 'READ EXECUTE PUSH REPEAT
  PEEK IF ADVANCE THEN GATHER ;
: READ-QUOTED ( -- x )
  ADVANCE QUOTE 'READ EXECUTE NIL CONS CONS ;
: READ ( -- x )
  UPCOMING 40 = IF READ-LIST EXIT THEN
  PEEK 39 = IF READ-QUOTED EXIT THEN
  PEEK DIGIT? IF READ-NUMBER ELSE TOKEN INTERN THEN ;

\ ---- An environment is a list of symbols with values ----
: PLACE ( symbol -- a ) ENV BEGIN DUP WHILE
    2DUP CAR CAR = IF NIP CAR >CDR EXIT THEN CDR
  REPEAT DROP >GLOBAL ;
: LOOK-UP ( symbol -- x )
  PLACE @ DUP UNBOUND = IF FAULT DROP NIL THEN ;
: BIND ( symbol x -- ) CONS ENV CONS TO ENV ;
: ATOM-VALUE ( atom -- x ) DUP SYMBOL? IF LOOK-UP THEN ;
0 VALUE 'COMPOUND
: EVAL ( expr -- x )
  DUP PAIR? IF 'COMPOUND EXECUTE ELSE ATOM-VALUE THEN ;

\ ---- Primitives find their arguments above slot FRAME ----
0 VALUE FRAME
: ARG ( i -- x ) FRAME + SLOT @ ;
: ARITY ( u -- ) FRAME + 1+ HEIGHT = EXPECT ;
: ONLY-ARG ( -- x ) 1 ARITY 1 ARG ;
: BOTH-ARGS ( -- x1 x2 ) 2 ARITY 1 ARG 2 ARG ;
: NUMBERS ( -- u1 u2 ) BOTH-ARGS SWAP UNBOX SWAP UNBOX ;
: ARITHMETIC ( xt "name" -- ) <BUILDS ,
  DOES> @ >R NUMBERS R> EXECUTE BOX ;
: COMPARISON ( xt "name" -- ) <BUILDS ,
  DOES> @ >R NUMBERS R> EXECUTE >TRUTH ;
: PREDICATE ( xt "name" -- ) <BUILDS ,
  DOES> @ ONLY-ARG SWAP EXECUTE >TRUTH ;
: SELECTOR ( xt "name" -- ) <BUILDS ,
  DOES> @ ONLY-ARG DUP PAIR? EXPECT SWAP EXECUTE ;
: NULL? ( x -- f ) NIL = ;
' + ARITHMETIC (+)   ' - ARITHMETIC (-)   ' * ARITHMETIC (*)
' MOD ARITHMETIC (MOD)   ' < COMPARISON (<)
' NULL? PREDICATE (NULL?)   ' PAIR? PREDICATE (PAIR?)
' CAR SELECTOR (CAR)   ' CDR SELECTOR (CDR)
: (=) ( -- x ) BOTH-ARGS = >TRUTH ;
: (CONS) ( -- x ) BOTH-ARGS CONS ;
: (LIST) ( -- x ) FRAME 1+ GATHER ;
VECTORS PERFORM-PRIMITIVE ' (+) , ' (-) , ' (*) , ' (MOD) ,
  ' (<) , ' (=) , ' (NULL?) , ' (PAIR?) , ' (CAR) , ' (CDR) ,
  ' (CONS) , ' (LIST) ,
: PRIMITIVE-NAMES ( -- )
  S" + - * mod < = null? pair? car cdr cons list" | ;

\ ---- Calls ----
\ A step gives a value and true, or else false and the
\ expression in tail position, so that loops need no stack.
: SEQUENCE ( body -- expr false )
  BEGIN DUP CDR WHILE SPLIT EVAL DROP REPEAT CAR FALSE ;
: BIND-ALL ( symbols i -- ) BEGIN OVER WHILE
    >R SPLIT R@ SLOT @ BIND R> 1+
  REPEAT HEIGHT = EXPECT DROP ;
\ A closure holds its parameters and body, and an environment.
: ENTER ( closure -- body ) DUP TO CALLEE
  SPLIT SWAP TO ENV  SPLIT FRAME 1+ BIND-ALL ;
: POP-FRAME ( -- ) FRAME TO HEIGHT ;
: APPLY ( -- x done? ) 0 ARG
  DUP CLOSURE? IF ENTER POP-FRAME SEQUENCE EXIT THEN
  DUP TAG PRIMITIVE = IF PAYLOAD PERFORM-PRIMITIVE
  ELSE FAULT DROP NIL THEN POP-FRAME TRUE ;
: APPLICATION ( form -- x done? ) HEIGHT SWAP
  BEGIN SPLIT EVAL PUSH DUP 0= UNTIL DROP TO FRAME APPLY ;

\ ---- Special forms: each is ( operands -- x done? ) ----
: CLOSE ( lambda -- closure ) ENV CONS CLOSURE RETAG ;
: (QUOTE) CAR TRUE ;
: (IF) SPLIT EVAL IF CAR ELSE CADR THEN FALSE ;
: (LAMBDA) CLOSE TRUE ;
: (DEFINE) SPLIT SPLIT >R SWAP CONS CLOSE
  R@ >GLOBAL !  R> TRUE ;
: (SET!) DUP CADR EVAL TUCK SWAP CAR PLACE ! TRUE ;
\ Each binding sees those before it.
: (LET) SPLIT BEGIN DUP WHILE
  SPLIT DUP CAR SWAP CADR EVAL BIND REPEAT DROP SEQUENCE ;
: (COND) BEGIN DUP WHILE
    DUP CAR CAR EVAL IF CAR CDR SEQUENCE EXIT THEN CDR
  REPEAT TRUE ;
: (AND) BEGIN DUP CDR WHILE
    SPLIT EVAL 0= IF DROP NIL TRUE EXIT THEN
  REPEAT CAR FALSE ;
\ The forms are in the order of their symbols, from QUOTE on.
VECTORS PERFORM-FORM ' (QUOTE) , ' (IF) , ' (LAMBDA) ,
  ' (DEFINE) , ' (SET!) , ' (LET) , ' (COND) , ' (AND) ,
: KEYWORDS ( -- )
  S" nil t quote if lambda define set! let cond and" | ;
: SPECIAL? ( x -- f )
  DUP SYMBOL? SWAP PAYLOAD DUP 1 > SWAP 10 < AND AND ;
: SPECIAL-FORM ( form -- x done? )
  SPLIT QUOTE - PAYLOAD PERFORM-FORM ;

\ ---- Evaluating ----
: SAVE-STATE ( -- ) ENV PUSH CALLEE PUSH ;
: RESTORE-STATE ( -- ) POP TO CALLEE POP TO ENV ;
: SETTLED? ( x done? -- x' done? ) IF TRUE EXIT THEN
  DUP PAIR? IF FALSE ELSE ATOM-VALUE TRUE THEN ;
: COMPOUND ( form -- x ) SAVE-STATE BEGIN
    DUP CAR SPECIAL? IF SPECIAL-FORM ELSE APPLICATION THEN
  SETTLED? UNTIL RESTORE-STATE ;
: READ-EVAL-PRINT ( -- )
  BEGIN UPCOMING WHILE
    READ DUP PUSH EVAL PRINT 10 PUT POP DROP
  REPEAT NEW-TEXT ;

\ ---- Starting afresh ----
: LINK ( -- ) ['] PRINT TO 'PRINT  ['] READ TO 'READ
  ['] COMPOUND TO 'COMPOUND ;
: WIPE ( -- ) 0 TO #SYMBOLS  SPELLINGS TO SPELLED
  UNMARK SWEEP NEW-TEXT ;
: ADD-KEYWORDS ( -- ) KEYWORDS
  BEGIN READ DUP >GLOBAL ! UPCOMING 0= UNTIL ;
: ADD-PRIMITIVES ( -- ) PRIMITIVE-NAMES 0 BEGIN
  DUP PRIMITIVE TAGGED READ >GLOBAL ! 1+ UPCOMING 0= UNTIL
  DROP NEW-TEXT ;
: LIBRARY ( -- )
  S" (define (fold f a l)" |
  S"  (if l (fold f (f (car l) a) (cdr l)) a))" |
  S" (define (reverse l) (fold cons nil l))" |
  S" (define (map f l) (reverse" |
  S"  (fold (lambda (x a) (cons (f x) a)) nil l)))" |
  S" (define (upto n l)" |
  S"  (if (= n 0) l (upto (- n 1) (cons n l))))" | ;
: BOOT ( -- ) LINK WIPE ADD-KEYWORDS ADD-PRIMITIVES
  LIBRARY READ-EVAL-PRINT ;

\ ---- The programs ----
: FIBONACCI ( -- )
  S" (define (fib n) (if (< n 2) n" |
  S"  (+ (fib (- n 1)) (fib (- n 2)))))" |
  S" (map fib (upto 8 nil))" | ;
: QUEENS ( -- )
  S" (define (safe? q d l) (cond ((null? l) t)" |
  S"  ((= q (car l)) nil) ((= (+ q d) (car l)) nil)" |
  S"  ((= q (+ (car l) d)) nil)" |
  S"  (t (safe? q (+ d 1) (cdr l)))))" |
  S" (define (place n rows l found)" |
  S"  (if (= n 0) (cons l found) (fold (lambda (q a)" |
  S"   (if (safe? q 1 l)" |
  S"    (place (- n 1) rows (cons q l) a) a)) found rows)))" |
  S" (place 4 (upto 4 nil) nil nil)" | ;
: SORTING ( -- )
  S" (define (merge a b l) (cond" |
  S"  ((null? a) (fold cons b l))" |
  S"  ((and b (< (car b) (car a))) (merge b a l))" |
  S"  (t (merge (cdr a) b (cons (car a) l)))))" |
  S" (define (deal l a b)" |
  S"  (if l (deal (cdr l) b (cons (car l) a))" |
  S"   (merge (sort a) (sort b) nil)))" |
  S" (define (sort l) (if (cdr l) (deal l nil nil) l))" |
  S" (sort (map (lambda (n) (mod (* n 37) 101))" |
  S"  (upto 12 nil)))" | ;
: DERIVATIVES ( -- )
  S" (define (sum a b)" |
  S"  (cond ((= a 0) b) ((= b 0) a) (t (list '+ a b))))" |
  S" (define (times a b)" |
  S"  (cond ((= a 0) 0) ((= a 1) b) (t (list '* a b))))" |
  S" (define (d e) (if (pair? e)" |
  S"  (let ((a (car (cdr e))) (b (car (cdr (cdr e)))))" |
  S"   (if (= (car e) '+) (sum (d a) (d b))" |
  S"    (sum (times (d a) b) (times (d b) a))))" |
  S"  (if (= e 'x) 1 0)))" |
  S" (d (d '(* (+ x 3) (+ (* x x) (* y x)))))" | ;
: CLOSURES ( -- )
  S" (define (account n) (lambda (x) (set! n (+ n x))))" |
  S" (define (twice f) (lambda (x) (f (f x))))" |
  S" (let ((a (account 100)) (b (account 0)))" |
  S"  (map a (upto 10 nil))" |
  S"  (cons (a 0) (((twice twice) b) 1)))" |
  S" (map (twice (lambda (n) (* n n))) '(2 3 7))" | ;

: SESSION ( xt -- ) BOOT EXECUTE READ-EVAL-PRINT ;
: RUN ( -- n ) 0 DIGEST !  0 FAULTS !  0 COLLECTIONS !
  ['] FIBONACCI SESSION  ['] QUEENS SESSION
  ['] SORTING SESSION  ['] DERIVATIVES SESSION
  ['] CLOSURES SESSION  COLLECTIONS @ DIGITS
  FAULTS @ HEIGHT OR IF 0 ELSE DIGEST @ THEN ;

\ A parser generator. From the text of a grammar it works out
\ the FIRST and FOLLOW sets, the LR(0) states and an SLR(1)
\ table. Then it makes up sentences, and parses them.

\ ---- Tools ----
VARIABLE DIGEST   VARIABLE FAULTS
: NOTE ( n -- ) DIGEST @ 31 * + 32767 AND DIGEST ! ;
: EXPECT ( f -- ) 0= IF 1 FAULTS +! THEN ;
: BYTES ( u "name" -- ) <BUILDS ALLOT DOES> ( i -- a ) + ;
: TIMES ( xt u -- ) 0 DO I OVER EXECUTE LOOP DROP ;

\ Repeats a pass until it changes nothing.
FALSE VALUE CHANGED
: FIXPOINT ( xt -- )
  BEGIN FALSE TO CHANGED DUP EXECUTE CHANGED 0= UNTIL DROP ;
: UPDATE ( c a -- )
  2DUP C@ = IF 2DROP ELSE C! TRUE TO CHANGED THEN ;

VARIABLE SEED
: RANDOM-BYTE ( -- c )
  SEED @ 25173 * 13849 + 65535 AND DUP SEED ! >>8 ;
: CHOOSE ( u -- 0..u-1 ) RANDOM-BYTE SWAP MOD ;

\ A stack of bytes starts with its depth.
: STACK ( u "name" -- ) CREATE 1+ ALLOT ;
: HEIGHT ( stack -- u ) C@ ;
: VACATE ( stack -- ) 0 SWAP C! ;
: TOP ( stack -- c ) DUP HEIGHT + C@ ;
: PUSH ( c stack -- ) DUP HEIGHT 1+ 2DUP SWAP C! + C! ;
: DISCARD ( u stack -- ) TUCK HEIGHT SWAP - SWAP C! ;
: POP ( stack -- c ) DUP TOP 1 ROT DISCARD ;

\ ---- Sets of numbers below 96, as bits ----
12 CONSTANT /SET
: SETS ( u "name" -- ) <BUILDS /SET * ALLOT
  DOES> ( i -- set ) SWAP /SET * + ;
: SET ( "name" -- ) CREATE /SET ALLOT ;
CREATE MASKS 1 C, 2 C, 4 C, 8 C, 16 C, 32 C, 64 C, 128 C,
: >BIT ( n set -- mask a )
  OVER 3 RSHIFT + SWAP 7 AND MASKS + C@ SWAP ;
: MEMBER? ( n set -- f ) >BIT C@ AND ;
: MERGE ( mask a -- ) TUCK C@ OR SWAP UPDATE ;
: INSERT ( n set -- ) >BIT MERGE ;
: CLEAR ( set -- ) /SET 0 FILL ;
: ASSIGN ( from to -- ) /SET MOVE ;
: UNITE ( from to -- ) /SET BOUNDS DO COUNT I MERGE LOOP DROP ;
: SAME? ( a1 a2 u -- f )
  BOUNDS DO COUNT I C@ <> IF DROP FALSE UNLOOP EXIT THEN LOOP
  DROP TRUE ;
: EACH-BIT ( xt bits n -- ) BEGIN OVER WHILE
    >R DUP 1 AND IF OVER R@ SWAP EXECUTE THEN HALVE R> 1+
  REPEAT DROP 2DROP ;
: EACH ( xt set -- )
  /SET 0 DO 2DUP I + C@ I 8 * EACH-BIT LOOP 2DROP ;

\ ---- Symbols. A name stays in the grammar's text ----
32 CONSTANT MAX-SYMBOLS
0 CONSTANT END-MARK   1 CONSTANT GOAL   2 CONSTANT START
0 VALUE #SYMBOLS
CREATE NAMES MAX-SYMBOLS RESERVE
MAX-SYMBOLS BYTES NAME-SIZE
MAX-SYMBOLS BYTES FIRST-RULE   MAX-SYMBOLS BYTES RULE-COUNT
: >NAME ( symbol -- a ) CELLS NAMES + ;
: NAME ( symbol -- a u ) DUP >NAME @ SWAP NAME-SIZE C@ ;
: NAMED? ( a u symbol -- f )
  NAME ROT OVER = IF SAME? ELSE DROP 2DROP FALSE THEN ;
: NEW-SYMBOL ( a u -- symbol ) #SYMBOLS >R
  R@ NAME-SIZE C!  R@ >NAME !  0 R@ RULE-COUNT C!
  R@ 1+ TO #SYMBOLS  R> ;
: INTERN ( a u -- symbol ) #SYMBOLS 0 DO
    2DUP I NAMED? IF 2DROP I UNLOOP EXIT THEN
  LOOP NEW-SYMBOL ;
: NONTERMINAL? ( symbol -- f ) RULE-COUNT C@ ;
: RULES-OF ( symbol -- end first )
  DUP FIRST-RULE C@ SWAP RULE-COUNT C@ BOUNDS ;
: EACH-SYMBOL ( xt -- ) #SYMBOLS TIMES ;

\ ---- Rules ----
\ The right sides lie end to end, each closed by its rule's
\ number plus 128. An item is a place among them.
32 CONSTANT MAX-RULES
0 VALUE #RULES   0 VALUE #ITEMS
/SET 8 * BYTES ITEM
MAX-RULES BYTES LEFT-SIDE   MAX-RULES 1+ BYTES RIGHT-SIDE
: HEAD ( rule -- symbol ) LEFT-SIDE C@ ;
: BODY ( rule -- item ) RIGHT-SIDE C@ ;
: LENGTH ( rule -- u ) DUP 1+ BODY SWAP BODY - 1- ;
: AFTER-DOT ( item -- symbol ) ITEM C@ ;
: COMPLETE? ( item -- f ) AFTER-DOT 128 AND ;
: RULE-OF ( complete-item -- rule ) AFTER-DOT 127 AND ;
: EACH-RULE ( xt -- ) #RULES TIMES ;
: ITEM, ( c -- ) #ITEMS ITEM C!  #ITEMS 1+ TO #ITEMS ;
: END-RULE ( symbol -- ) DUP #RULES LEFT-SIDE C!
  RULE-COUNT DUP C@ 1+ SWAP C!  #RULES 128 + ITEM,
  #RULES 1+ TO #RULES  #ITEMS #RULES RIGHT-SIDE C! ;

\ ---- The scanner splits a text at its spaces ----
0 VALUE CURSOR   0 VALUE TEXT-END
: SCAN ( a u -- ) OVER + TO TEXT-END TO CURSOR ;
: PEEK ( -- c|0 ) CURSOR TEXT-END = IF 0 ELSE CURSOR C@ THEN ;
: ADVANCE ( -- ) CURSOR 1+ TO CURSOR ;
: UPCOMING ( -- c|0 )
  BEGIN PEEK 32 = WHILE ADVANCE REPEAT PEEK ;
: LEXEME ( -- a u ) CURSOR
  BEGIN ADVANCE PEEK 33 < UNTIL CURSOR OVER - ;
: TOKEN ( -- symbol )
  UPCOMING IF LEXEME INTERN ELSE END-MARK THEN ;

\ ---- Reading a grammar ----
\ A line is a symbol, an arrow, and choices between bars. A
\ line that starts with a bar goes on with the same symbol.
0 VALUE DEFINING
: BAR? ( -- f ) UPCOMING 124 = ;
: DEFINE ( symbol -- )
  DUP TO DEFINING  #RULES SWAP FIRST-RULE C! ;
: ALTERNATIVE ( -- )
  BEGIN BAR? PEEK 0= OR 0= WHILE TOKEN ITEM, REPEAT
  DEFINING END-RULE ;
: RULES ( a u -- ) SCAN  BAR? 0= IF TOKEN DEFINE THEN
  BEGIN UPCOMING WHILE LEXEME 2DROP ALTERNATIVE REPEAT ;
\ Rule 0 derives the first symbol of the text from the goal.
: NEW-GRAMMAR ( -- )
  0 TO #SYMBOLS  0 TO #RULES  0 TO #ITEMS  0 0 RIGHT-SIDE C!
  S" $end" NEW-SYMBOL DROP  S" $goal" NEW-SYMBOL DEFINE
  START ITEM, GOAL END-RULE ;

\ ---- FIRST: the terminals that a symbol can start with ----
MAX-SYMBOLS SETS FIRST   SET NULLABLE
: SEED-FIRST ( symbol -- ) DUP FIRST CLEAR
  DUP NONTERMINAL? IF DROP ELSE DUP FIRST INSERT THEN ;
\ Adds what the rest of a rule can start with.
: STARTERS ( set item -- nullable? )
  BEGIN DUP COMPLETE? 0= WHILE
    2DUP AFTER-DOT FIRST SWAP UNITE
    DUP AFTER-DOT NULLABLE MEMBER? 0= IF 2DROP FALSE EXIT THEN
  1+ REPEAT 2DROP TRUE ;
: GROW-FIRST ( rule -- ) DUP HEAD FIRST OVER BODY STARTERS
  IF HEAD NULLABLE INSERT ELSE DROP THEN ;
: FIRST-PASS ( -- ) ['] GROW-FIRST EACH-RULE ;
: FIND-FIRST ( -- ) NULLABLE CLEAR
  ['] SEED-FIRST EACH-SYMBOL  ['] FIRST-PASS FIXPOINT ;

\ ---- FOLLOW: the terminals that can come after a symbol ----
MAX-SYMBOLS SETS FOLLOW
: SEED-FOLLOW ( symbol -- ) FOLLOW CLEAR ;
: FOLLOWERS ( rule item -- )
  DUP AFTER-DOT FOLLOW TUCK SWAP 1+ STARTERS
  IF SWAP HEAD FOLLOW SWAP UNITE ELSE 2DROP THEN ;
: GROW-FOLLOW ( rule -- ) DUP BODY
  BEGIN DUP COMPLETE? 0= WHILE
    DUP AFTER-DOT NONTERMINAL? IF 2DUP FOLLOWERS THEN
  1+ REPEAT 2DROP ;
: FOLLOW-PASS ( -- ) ['] GROW-FOLLOW EACH-RULE ;
: FIND-FOLLOW ( -- ) ['] SEED-FOLLOW EACH-SYMBOL
  END-MARK GOAL FOLLOW INSERT  ['] FOLLOW-PASS FIXPOINT ;

\ ---- A state is known by the items of its kernel ----
56 CONSTANT MAX-STATES
0 VALUE #STATES
MAX-STATES SETS KERNEL   SET CLOSURE   SET SUCCESSOR
: NEW-STATE ( set -- state )
  #STATES KERNEL ASSIGN  #STATES DUP 1+ TO #STATES ;
: >STATE ( set -- state ) #STATES 0 DO
    DUP I KERNEL /SET SAME? IF DROP I UNLOOP EXIT THEN
  LOOP NEW-STATE ;
: PREDICT ( symbol -- ) DUP NONTERMINAL?
  IF RULES-OF DO I BODY CLOSURE INSERT LOOP ELSE DROP THEN ;
: CLOSE-ITEM ( item -- )
  DUP COMPLETE? IF DROP ELSE AFTER-DOT PREDICT THEN ;
: CLOSURE-PASS ( -- ) ['] CLOSE-ITEM CLOSURE EACH ;
: CLOSE ( state -- )
  KERNEL CLOSURE ASSIGN  ['] CLOSURE-PASS FIXPOINT ;

\ ---- The table. An action is a kind and a state or rule ----
0 CONSTANT REJECT   64 CONSTANT SHIFT   128 CONSTANT REDUCE
192 CONSTANT ACCEPT
MAX-STATES MAX-SYMBOLS * BYTES TABLE
VARIABLE CONFLICTS
: ACTION ( symbol state -- a ) MAX-SYMBOLS * + TABLE ;
: KIND ( action -- 0..3 ) 6 RSHIFT ;
: OPERAND ( action -- u ) 63 AND ;

\ Shifts are entered first, so they win any conflict.
0 VALUE ROW   0 VALUE COLUMN   0 VALUE REDUCTION
SET EXPECTED
: ENTER ( action symbol -- ) ROW ACTION
  DUP C@ IF 2DROP 1 CONFLICTS +! ELSE C! THEN ;
: STEP-OVER ( item -- ) DUP AFTER-DOT COLUMN =
  IF 1+ SUCCESSOR INSERT ELSE DROP THEN ;
: ENTER-SHIFT ( symbol -- ) TO COLUMN
  SUCCESSOR CLEAR  ['] STEP-OVER CLOSURE EACH
  SUCCESSOR >STATE SHIFT + COLUMN ENTER ;
: ?EXPECTED ( item -- )
  DUP COMPLETE? IF DROP ELSE AFTER-DOT EXPECTED INSERT THEN ;
: SHIFTS ( -- ) EXPECTED CLEAR  ['] ?EXPECTED CLOSURE EACH
  ['] ENTER-SHIFT EXPECTED EACH ;
: ENTER-REDUCTION ( symbol -- ) REDUCTION SWAP ENTER ;
: REDUCE-BY ( rule -- )
  DUP IF DUP REDUCE + ELSE ACCEPT THEN TO REDUCTION
  ['] ENTER-REDUCTION SWAP HEAD FOLLOW EACH ;
: ?REDUCE ( item -- )
  DUP COMPLETE? IF RULE-OF REDUCE-BY ELSE DROP THEN ;
: FILL-ROW ( state -- ) DUP TO ROW CLOSE
  0 ROW ACTION MAX-SYMBOLS REJECT FILL
  SHIFTS  ['] ?REDUCE CLOSURE EACH ;
: FIRST-STATE ( -- ) 0 TO #STATES
  SUCCESSOR CLEAR  0 SUCCESSOR INSERT
  SUCCESSOR NEW-STATE DROP ;
: BUILD-TABLE ( -- ) 0 CONFLICTS !  FIRST-STATE
  0 BEGIN DUP FILL-ROW 1+ DUP #STATES = UNTIL DROP ;

\ ---- The parser. Each step is ( operand -- done? ) ----
100 STACK STATES   250 STACK REDUCED
0 VALUE LOOKAHEAD   FALSE VALUE ACCEPTED
: CONSULT ( symbol -- action ) STATES TOP ACTION C@ ;
: REJECTING DROP TRUE ;
: SHIFTING STATES PUSH  TOKEN TO LOOKAHEAD  FALSE ;
: REDUCING DUP REDUCED PUSH  DUP LENGTH STATES DISCARD
  HEAD CONSULT OPERAND STATES PUSH  FALSE ;
: ACCEPTING DROP TRUE TO ACCEPTED  TRUE ;
CREATE STEPS
  ' REJECTING , ' SHIFTING , ' REDUCING , ' ACCEPTING ,
: STEP ( action -- done? )
  DUP OPERAND SWAP KIND CELLS STEPS + @ EXECUTE ;
: PARSES? ( a u -- f ) SCAN  FALSE TO ACCEPTED
  STATES VACATE  REDUCED VACATE  0 SHIFTING DROP
  BEGIN LOOKAHEAD CONSULT STEP UNTIL ACCEPTED ;

\ ---- The quickest way from each symbol to terminals ----
MAX-SYMBOLS BYTES COST   MAX-SYMBOLS BYTES CHEAPEST
: SEED-COST ( symbol -- )
  DUP NONTERMINAL? IF 255 ELSE 1 THEN SWAP COST C! ;
: RULE-COST ( rule -- u ) 1 SWAP BODY
  BEGIN DUP COMPLETE? 0= WHILE
    TUCK AFTER-DOT COST C@ + SWAP 1+
  REPEAT DROP ;
: LOWER-COST ( rule -- ) DUP RULE-COST OVER HEAD COST
  2DUP C@ < IF UPDATE DUP HEAD CHEAPEST C!
  ELSE DROP 2DROP THEN ;
: COST-PASS ( -- ) ['] LOWER-COST EACH-RULE ;
: FIND-COSTS ( -- )
  ['] SEED-COST EACH-SYMBOL  ['] COST-PASS FIXPOINT ;

\ ---- Making up a sentence, from its end to its start ----
400 CONSTANT /SENTENCE
/SENTENCE BYTES LETTER
0 VALUE MARGIN
100 STACK PENDING   250 STACK DERIVED
: SENTENCE ( -- a u ) MARGIN LETTER /SENTENCE MARGIN - ;
: PREPEND ( a u -- ) MARGIN 1- 32 OVER LETTER C!
  OVER - DUP TO MARGIN LETTER SWAP MOVE ;
: ANY-RULE ( symbol -- rule ) RULES-OF TUCK - CHOOSE + ;
\ After 30 rules the sentence is brought to its end.
: PICK-RULE ( symbol -- rule )
  DERIVED HEIGHT 30 < IF ANY-RULE ELSE CHEAPEST C@ THEN ;
: EXPAND ( rule -- ) DUP DERIVED PUSH  BODY
  BEGIN DUP COMPLETE? 0= WHILE
    DUP AFTER-DOT PENDING PUSH 1+
  REPEAT DROP ;
: DERIVE ( symbol -- )
  DUP NONTERMINAL? IF PICK-RULE EXPAND ELSE NAME PREPEND THEN ;
: MAKE-UP ( -- ) /SENTENCE TO MARGIN
  DERIVED VACATE  PENDING VACATE  START PENDING PUSH
  BEGIN PENDING POP DERIVE PENDING HEIGHT 0= UNTIL ;

\ ---- Trials ----
\ The parser must find the rightmost derivation, backwards.
: RETRACED? ( -- f ) DERIVED HEIGHT REDUCED HEIGHT =
  REDUCED COUNT BOUNDS DO DERIVED POP I C@ = AND LOOP ;
: SOUND-TRIAL ( -- )
  SENTENCE PARSES? EXPECT  RETRACED? EXPECT
  REDUCED HEIGHT NOTE  MARGIN NOTE ;
\ Blanks out a word, which mostly spoils the sentence.
: DAMAGE ( -- ) SENTENCE SCAN
  TOKEN DROP 6 CHOOSE 1+ 0 DO TOKEN DROP LOOP
  UPCOMING IF LEXEME 32 FILL THEN ;
: DAMAGED-TRIAL ( -- ) DAMAGE
  SENTENCE PARSES? 1 AND NOTE  TEXT-END CURSOR - NOTE ;
: TRIAL ( i -- ) DROP MAKE-UP SOUND-TRIAL DAMAGED-TRIAL ;

\ ---- The grammars ----
: STATEMENTS ( -- )
  S" block -> begin list end" RULES
  S" list -> stmt | list ; stmt" RULES
  S" stmt -> id := sum | block | while test do stmt" RULES
  S"  | if test then list other fi" RULES
  S" other -> else list |" RULES
  S" test -> sum < sum" RULES
  S" sum -> term | sum + term" RULES
  S" term -> atom | term * atom" RULES
  S" atom -> id | num | ( sum )" RULES ;
: JSON ( -- )
  S" text -> object | array" RULES
  S" object -> { members }" RULES
  S" members -> pair pairs |" RULES
  S" pairs -> , pair pairs |" RULES
  S" pair -> string : value" RULES
  S" array -> [ ] | [ values ]" RULES
  S" values -> value | values , value" RULES
  S" value -> string | number | null | text" RULES ;
\ This one is ambiguous, so it has conflicts.
: DANGLING-ELSE ( -- )
  S" stmt -> if sum then stmt | print sum" RULES
  S"  | if sum then stmt else stmt" RULES
  S" sum -> id | sum + sum | sum * sum" RULES ;

\ ---- The round ----
: NOTE-SETS ( symbol -- )
  ['] NOTE OVER FIRST EACH  ['] NOTE SWAP FOLLOW EACH ;
: NOTE-ROW ( state -- )
  0 SWAP ACTION #SYMBOLS BOUNDS DO I C@ NOTE LOOP ;
: REPORT ( -- ) ['] NOTE-SETS EACH-SYMBOL
  ['] NOTE-ROW #STATES TIMES  CONFLICTS @ NOTE ;
: GENERATE ( xt -- ) NEW-GRAMMAR EXECUTE
  FIND-FIRST FIND-FOLLOW BUILD-TABLE REPORT ;
: EXERCISE ( -- ) CONFLICTS @ 0= EXPECT
  FIND-COSTS ['] TRIAL 40 TIMES ;
: RUN ( -- n ) 0 DIGEST !  0 FAULTS !  1 SEED !
  ['] STATEMENTS GENERATE EXERCISE
  ['] JSON GENERATE EXERCISE
  ['] DANGLING-ELSE GENERATE CONFLICTS @ EXPECT
  FAULTS @ IF 0 ELSE DIGEST @ THEN ;

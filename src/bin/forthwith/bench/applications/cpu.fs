\ A simulator of a 16-bit CPU, whose instructions are made
\ with DOES>, and an assembler for it. The simulated program
\ sorts, searches, divides and prints, under timer interrupts.

\ An instruction is one word, of which the high byte holds an
\ opcode of 5 bits and a mode of 3, and the low byte two
\ registers: a target, and one that the mode makes an operand.

\ ---- Memory is addressed by words ----
1024 CONSTANT #WORDS
CREATE RAM #WORDS RESERVE
: WRAP ( n -- x ) 65535 AND ;
: >RAM ( addr -- a ) #WORDS 1- AND CELLS RAM + ;
: PEEK ( addr -- x ) >RAM @ ;
: POKE ( x addr -- ) >RAM ! ;

\ ---- Registers ----
CREATE REGISTERS 16 RESERVE
: >REGISTER ( r -- a ) CELLS REGISTERS + ;
: REGISTER ( r "name" -- ) <BUILDS >REGISTER ,
  DOES> ( -- a ) @ ;
14 REGISTER STACK-POINTER   15 REGISTER COUNTER

: BUMP ( n a -- ) TUCK @ + WRAP SWAP ! ;
: POST-INCREMENT ( a -- x ) DUP @ 1 ROT BUMP ;
: PRE-DECREMENT ( a -- x ) -1 OVER BUMP @ ;
: FETCH ( -- x ) COUNTER POST-INCREMENT PEEK ;
: PUSH-WORD ( x -- ) STACK-POINTER PRE-DECREMENT POKE ;
: POP-WORD ( -- x ) STACK-POINTER POST-INCREMENT PEEK ;

\ ---- Flags ----
VARIABLE FLAGS
1 CONSTANT CARRY   2 CONSTANT ZERO   4 CONSTANT MINUS
8 CONSTANT ENABLED
: SET? ( mask -- f ) FLAGS @ AND ;
: SET-FLAG ( mask -- ) FLAGS @ OR FLAGS ! ;
: CLEAR-FLAG ( mask -- ) 15 XOR FLAGS @ AND FLAGS ! ;
: FLAG! ( f mask -- ) SWAP IF SET-FLAG ELSE CLEAR-FLAG THEN ;
: SIGN-BIT ( x -- f ) 32768 AND ;
: JUDGE ( x -- x )
  DUP 0= ZERO FLAG!  DUP SIGN-BIT MINUS FLAG! ;

\ ---- Decoding ----
0 VALUE INSTRUCTION
VARIABLE CYCLES
: SPEND ( u -- ) CYCLES +! ;
: OPCODE ( -- u ) INSTRUCTION >>8 31 AND ;
: MODE ( -- u ) INSTRUCTION >>8 32 / ;
: TARGET ( -- a ) INSTRUCTION 4 RSHIFT 15 AND >REGISTER ;
: BASE-REGISTER ( -- a ) INSTRUCTION 15 AND >REGISTER ;
: VECTORS ( "name" -- ) <BUILDS
  DOES> ( i -- ) SWAP CELLS + @ EXECUTE ;

\ ---- Addressing modes: each gives the operand's cell ----
: MEMORY-MODE ( xt cycles "name" -- ) <BUILDS , ,
  DOES> ( -- a ) DUP @ SPEND CELL+ @ EXECUTE >RAM ;
: POINTED ( -- addr ) BASE-REGISTER @ ;
: WALKED-UP ( -- addr ) BASE-REGISTER POST-INCREMENT ;
: WALKED-DOWN ( -- addr ) BASE-REGISTER PRE-DECREMENT ;
: DISPLACED ( -- addr ) FETCH BASE-REGISTER @ + ;
' POINTED 1 MEMORY-MODE INDIRECT
' WALKED-UP 1 MEMORY-MODE ASCENDING
' WALKED-DOWN 2 MEMORY-MODE DESCENDING
' DISPLACED 3 MEMORY-MODE INDEXED
' FETCH 2 MEMORY-MODE ABSOLUTE
VECTORS LOCATE-BY ' BASE-REGISTER , ' INDIRECT , ' ASCENDING ,
  ' DESCENDING , ' INDEXED , ' ABSOLUTE ,
: OPERAND ( -- a ) MODE LOCATE-BY ;

\ ---- The arithmetic unit ----
: SUM ( x1 x2 -- x3 ) OVER + WRAP DUP ROT U< CARRY FLAG! ;
: DIFFERENCE ( x1 x2 -- x3 ) 2DUP U< CARRY FLAG! - WRAP ;
: PRODUCT ( x1 x2 -- x3 ) 6 SPEND * WRAP ;
: REPLACEMENT ( x1 x2 -- x2 ) NIP ;
: SUCCESSOR ( x -- x' ) 1+ WRAP ;
: PREDECESSOR ( x -- x' ) 1- WRAP ;
: LEFTWARD ( x -- x' ) DUP SIGN-BIT CARRY FLAG! 2* WRAP ;
: RIGHTWARD ( x -- x' ) DUP 1 AND CARRY FLAG! HALVE ;
: ROTATED ( x -- x' ) CARRY SET? SWAP LEFTWARD OR ;
: SWAPPED ( x -- x' ) DUP >>8 SWAP 255 AND <<8 OR ;

\ ---- Families of instructions ----
: BINARY-OP ( xt "name" -- ) <BUILDS ,
  DOES> @ >R TARGET @ OPERAND @ R> EXECUTE JUDGE TARGET ! ;
' REPLACEMENT BINARY-OP (LD)   ' SUM BINARY-OP (ADD)
' DIFFERENCE BINARY-OP (SUB)   ' PRODUCT BINARY-OP (MUL)
' AND BINARY-OP (AND)          ' XOR BINARY-OP (XOR)

: TEST-OP ( xt "name" -- ) <BUILDS ,
  DOES> @ >R TARGET @ OPERAND @ R> EXECUTE JUDGE DROP ;
' DIFFERENCE TEST-OP (CMP)     ' AND TEST-OP (BIT)

: UNARY-OP ( xt "name" -- ) <BUILDS ,
  DOES> @ >R OPERAND DUP @ R> EXECUTE JUDGE SWAP ! ;
' SUCCESSOR UNARY-OP (INC)     ' PREDECESSOR UNARY-OP (DEC)
' LEFTWARD UNARY-OP (SHL)      ' RIGHTWARD UNARY-OP (SHR)
' ROTATED UNARY-OP (ROL)       ' SWAPPED UNARY-OP (SWAB)

\ A jump's address is in the word after it.
: ?JUMP ( f -- )
  FETCH SWAP IF COUNTER ! 1 SPEND ELSE DROP THEN ;
: JUMP-IF-SET ( mask "name" -- ) <BUILDS , DOES> @ SET? ?JUMP ;
: JUMP-IF-CLEAR ( mask "name" -- ) <BUILDS ,
  DOES> @ SET? 0= ?JUMP ;
ZERO JUMP-IF-SET (JEQ)           ZERO JUMP-IF-CLEAR (JNE)
CARRY JUMP-IF-SET (JLO)          CARRY JUMP-IF-CLEAR (JHS)
CARRY ZERO OR JUMP-IF-SET (JLS)  MINUS JUMP-IF-SET (JMI)
CARRY ZERO OR JUMP-IF-CLEAR (JHI)
MINUS JUMP-IF-CLEAR (JPL)        0 JUMP-IF-CLEAR (JMP)

\ ---- Devices ----
VARIABLE DIGEST   VARIABLE PERIOD   VARIABLE ALARMS
0 VALUE RUNNING
: PRINTER ( c -- ) DIGEST @ 31 * + 32767 AND DIGEST ! ;
: TIMER ( cycles -- ) PERIOD !  0 CYCLES ! ;
: POWER ( f -- ) TO RUNNING ;
VECTORS PORT! ' PRINTER , ' TIMER , ' POWER ,

\ ---- The other instructions ----
: (ST) ( -- ) TARGET @ OPERAND ! ;
: (OUT) ( -- ) TARGET @ OPERAND @ PORT! ;
: (CALL) ( -- ) FETCH COUNTER @ PUSH-WORD COUNTER ! 2 SPEND ;
: (RET) ( -- ) POP-WORD COUNTER ! 2 SPEND ;
: (RTI) ( -- ) POP-WORD FLAGS ! (RET) ;
: (EI) ( -- ) ENABLED SET-FLAG ;
: (DI) ( -- ) ENABLED CLEAR-FLAG ;
: ILLEGAL ( -- ) 0 DIGEST !  FALSE POWER ;

VECTORS PERFORM-OPCODE
  ' ILLEGAL , ' (LD) , ' (ST) , ' (ADD) , ' (SUB) , ' (MUL) ,
  ' (AND) , ' (XOR) , ' (CMP) , ' (BIT) , ' (OUT) ,
  ' (INC) , ' (DEC) , ' (SHL) , ' (SHR) , ' (ROL) , ' (SWAB) ,
  ' (JEQ) , ' (JNE) , ' (JLO) , ' (JHS) , ' (JLS) , ' (JHI) ,
  ' (JMI) , ' (JPL) , ' (JMP) , ' (CALL) ,
  ' (RET) , ' (RTI) , ' (EI) , ' (DI) , ' ILLEGAL ,

\ ---- Running. Words 0 and 1 hold the vectors ----
0 CONSTANT ON-RESET   1 CONSTANT ON-TIMER
: INTERRUPT ( -- ) COUNTER @ PUSH-WORD FLAGS @ PUSH-WORD
  (DI) ON-TIMER PEEK COUNTER !  1 ALARMS +! ;
: DUE? ( -- f ) CYCLES @ PERIOD @ > ;
: ?INTERRUPT ( -- ) DUE? IF
  0 CYCLES !  ENABLED SET? IF INTERRUPT THEN THEN ;
: STEP ( -- )
  FETCH TO INSTRUCTION 1 SPEND OPCODE PERFORM-OPCODE ;
: RESET ( -- ) REGISTERS 16 CELLS 0 FILL
  ON-RESET PEEK COUNTER !  #WORDS STACK-POINTER !
  0 FLAGS !  0 DIGEST !  0 ALARMS !  1000 TIMER  TRUE POWER ;
: SIMULATE ( -- )
  RESET BEGIN STEP ?INTERRUPT RUNNING 0= UNTIL ;

\ ==== The assembler: operand, target, mnemonic ====
2 VALUE ORIGIN
: WORD, ( x -- ) ORIGIN POKE  ORIGIN 1+ TO ORIGIN ;
: LABEL: ( "name" -- ) ORIGIN CONSTANT ;
: SPACE: ( u "name" -- ) LABEL: ORIGIN + TO ORIGIN ;

0 CONSTANT R0   1 CONSTANT R1   2 CONSTANT R2   3 CONSTANT R3
4 CONSTANT R4   5 CONSTANT R5   6 CONSTANT R6   7 CONSTANT R7
14 CONSTANT SP   15 CONSTANT PC

\ Some operands add a word after the instruction.
VARIABLE EXTENSION   FALSE VALUE EXTENDED
: EXTEND ( x -- ) WRAP EXTENSION !  TRUE TO EXTENDED ;
: EXTENSION, ( -- )
  EXTENDED IF EXTENSION @ WORD, FALSE TO EXTENDED THEN ;
: MODIFIER ( mode "name" -- ) <BUILDS 32 * <<8 ,
  DOES> ( r -- operand ) @ OR ;
1 MODIFIER []   2 MODIFIER []+   3 MODIFIER -[]
4 MODIFIER [+]   5 MODIFIER [ADDRESS]
: +[] ( offset r -- operand ) SWAP EXTEND [+] ;
: #[] ( addr -- operand ) EXTEND 0 [ADDRESS] ;
: ## ( x -- operand ) EXTEND PC []+ ;

\ Mnemonics are defined in the order of their opcodes.
0 VALUE LAST-OPCODE
: NEW-OPCODE ( -- x ) LAST-OPCODE 1+ DUP TO LAST-OPCODE <<8 ;
: DYADIC ( "name" -- ) <BUILDS NEW-OPCODE ,
  DOES> ( operand r -- ) @ SWAP 16 * OR OR WORD, EXTENSION, ;
: MONADIC ( "name" -- ) <BUILDS NEW-OPCODE ,
  DOES> ( operand -- ) @ OR WORD, EXTENSION, ;
: JUMPING ( "name" -- ) <BUILDS NEW-OPCODE ,
  DOES> ( addr -- ) @ WORD, WORD, ;
: INHERENT ( "name" -- ) <BUILDS NEW-OPCODE , DOES> @ WORD, ;

DYADIC LD,     DYADIC ST,     DYADIC ADD,    DYADIC SUB,
DYADIC MUL,    DYADIC AND,    DYADIC XOR,    DYADIC CMP,
DYADIC BIT,    DYADIC OUT,
MONADIC INC,   MONADIC DEC,   MONADIC SHL,   MONADIC SHR,
MONADIC ROL,   MONADIC SWAB,
JUMPING JEQ,   JUMPING JNE,   JUMPING JLO,   JUMPING JHS,
JUMPING JLS,   JUMPING JHI,   JUMPING JMI,   JUMPING JPL,
JUMPING JMP,   JUMPING CALL,
INHERENT RET,  INHERENT RTI,  INHERENT EI,   INHERENT DI,

: PUSH, ( r -- ) SP -[] SWAP ST, ;
: POP, ( r -- ) SP []+ SWAP LD, ;
: CLR, ( r -- ) DUP XOR, ;
: TST, ( r -- ) DUP BIT, ;

\ A condition is the jump that is taken when it fails.
' JNE, CONSTANT EQ?   ' JEQ, CONSTANT NE?
' JHS, CONSTANT LO?   ' JLO, CONSTANT HS?
' JHI, CONSTANT LS?   ' JLS, CONSTANT HI?
' JPL, CONSTANT MI?   ' JMI, CONSTANT PL?
: IF, ( condition -- hole ) 0 SWAP EXECUTE ORIGIN 1- ;
: THEN, ( hole -- ) ORIGIN SWAP POKE ;
: ELSE, ( hole -- hole' ) ['] JMP, IF, SWAP THEN, ;
: BEGIN, ( -- addr ) ORIGIN ;
: UNTIL, ( addr condition -- ) EXECUTE ;
: WHILE, ( addr condition -- hole addr ) IF, SWAP ;
: REPEAT, ( hole addr -- ) JMP, THEN, ;

\ ==== The simulated program ====
48 CONSTANT #ITEMS
#ITEMS SPACE: ITEMS   1 SPACE: SEED   1 SPACE: TICKED

LABEL: TICK-HANDLER  TICKED #[] INC,  RTI,

LABEL: RANDOM ( -- R0 )
  SEED #[] R0 LD,  25173 ## R0 MUL,  13849 ## R0 ADD,
  SEED #[] R0 ST,  R0 SWAB,  1023 ## R0 AND,  RET,

LABEL: DIVIDE ( R0 R1 -- quotient in R0, remainder in R2 )
  R2 CLR,  16 ## R3 LD,
  BEGIN,  R0 SHL,  R2 ROL,  R1 R2 CMP,
    HS? IF,  R1 R2 SUB,  R0 INC,  THEN,
  R3 DEC,  EQ? UNTIL,  RET,

LABEL: DIGITS ( R0 -- )
  10 ## R1 LD,  DIVIDE CALL,  R2 PUSH,
  R0 TST,  NE? IF,  DIGITS CALL,  THEN,
  R0 POP,  48 ## R0 ADD,  0 ## R0 OUT,  RET,

LABEL: PRINT ( R0 -- )
  DIGITS CALL,  32 ## R0 LD,  0 ## R0 OUT,  RET,

LABEL: SCATTER ( -- )
  ITEMS ## R4 LD,
  BEGIN,  RANDOM CALL,  R4 []+ R0 ST,
  ITEMS #ITEMS + ## R4 CMP,  EQ? UNTIL,  RET,

LABEL: PARTITION ( R4 R5 -- the pivot's address in R6 )
  R5 [] R0 LD,  R4 R6 LD,  R4 R7 LD,
  BEGIN,  R5 R7 CMP,  LO? WHILE,
    R7 []+ R1 LD,  R0 R1 CMP,
    LO? IF,  R6 [] R2 LD,  -1 R7 +[] R2 ST,  R6 []+ R1 ST,
    THEN,
  REPEAT,
  R6 [] R2 LD,  R5 [] R2 ST,  R6 [] R0 ST,  RET,

LABEL: QUICKSORT ( R4 R5 -- )
  BEGIN,  R5 R4 CMP,  LO? WHILE,
    PARTITION CALL,  R5 PUSH,  R6 PUSH,
    R6 R5 LD,  R5 DEC,  QUICKSORT CALL,
    R4 POP,  R4 INC,  R5 POP,
  REPEAT,  RET,

LABEL: RANK ( R0 -- how many items are less, in R0 )
  R1 CLR,  #ITEMS ## R2 LD,
  BEGIN,  R2 R1 CMP,  LO? WHILE,
    R1 R3 LD,  R2 R3 ADD,  R3 SHR,  ITEMS R3 +[] R0 CMP,
    HI? IF,  R3 R1 LD,  R1 INC,  ELSE,  R3 R2 LD,  THEN,
  REPEAT,  R1 R0 LD,  RET,

LABEL: CRC ( -- that of the items, in R0 )
  R0 CLR,  ITEMS #ITEMS + ## R4 LD,
  BEGIN,  R4 -[] R0 XOR,  8 ## R3 LD,
    BEGIN,  R0 SHR,  LO? IF,  40961 ## R0 XOR,  THEN,
    R3 DEC,  EQ? UNTIL,
  ITEMS ## R4 CMP,  EQ? UNTIL,  RET,

LABEL: GCD ( R0 R1 -- R0 )
  BEGIN,  R1 TST,  NE? WHILE,
    DIVIDE CALL,  R1 R0 LD,  R2 R1 LD,
  REPEAT,  RET,

LABEL: COLLATZ ( R1 -- its steps to 1, in R0 )
  R0 CLR,
  BEGIN,  1 ## R1 CMP,  NE? WHILE,  1 ## R1 BIT,
    EQ? IF,  R1 SHR,  ELSE,  3 ## R1 MUL,  R1 INC,  THEN,
    R0 INC,
  REPEAT,  RET,

LABEL: REPORT ( R5 -- )
  ITEMS R5 +[] R0 LD,  PRINT CALL,
  RANDOM CALL,  RANK CALL,  PRINT CALL,
  ITEMS R5 +[] R0 LD,  360 ## R1 LD,  GCD CALL,  PRINT CALL,
  R5 R1 LD,  R1 INC,  COLLATZ CALL,  PRINT JMP,

LABEL: MAIN
  1 ## R0 LD,  SEED #[] R0 ST,  R0 CLR,  TICKED #[] R0 ST,
  300 ## R0 LD,  1 ## R0 OUT,  EI,
  SCATTER CALL,
  ITEMS ## R4 LD,  ITEMS #ITEMS + 1- ## R5 LD,  QUICKSORT CALL,
  CRC CALL,  PRINT CALL,
  #ITEMS 1- ## R5 LD,
  BEGIN,  REPORT CALL,  6 ## R5 SUB,  MI? UNTIL,
  DI,  R0 CLR,  2 ## R0 OUT,

MAIN ON-RESET POKE   TICK-HANDLER ON-TIMER POKE

\ The program must have seen every interrupt.
: RUN ( -- n ) SIMULATE
  TICKED PEEK ALARMS @ = IF DIGEST @ ELSE 0 THEN ;

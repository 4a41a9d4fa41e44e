T{ 1 2 <=  2 2 >=  -1 2 U<=  0 0<=  1. 2. D>  CELL  3 4 BOUNDS -> TRUE TRUE FALSE TRUE FALSE 8 7 3 }T
: up +DO I LOOP ;   : down -DO I 2 -LOOP ;   : counts FOR I NEXT ;
T{ 3 1 up  1 3 up  0 5 down  0 4 down  2 counts -> 1 2 5 3 1 4 2 2 1 0 }T
: collatz CASE 1 OF 0 ENDOF DUP 1 AND ?OF 3 * 1+ CONTOF 2/ NEXT-CASE ;
T{ 27 collatz -> 0 }T
: quotes 2 [: 3 [: * ;] EXECUTE ;] EXECUTE ;
T{ quotes  [: 7 ;] EXECUTE -> 6 7 }T
: square, ]] DUP * 1 + [[ ; IMMEDIATE   : squared square, ;
T{ 3 squared -> 10 }T
: guarded TRY THROW 1 IFERROR NIP 10 + THEN ENDTRY ;   : cleaned TRY THROW 1 ENDTRY-IFERROR NIP THEN ;
T{ 0 guarded 5 guarded  0 cleaned 5 cleaned -> 1 15 1 5 }T
T{ S" mine" EXCEPTION S" yours" EXCEPTION -> -4096 -4097 }T
STRUCT CHAR% FIELD c  CELL% 2* FIELD two  END-STRUCT thing%
T{ 0 c 0 two thing% -> 0 8 8 24 }T
VARIABLE text
T{ S" ad" text $!  S" bc" text 1 $INS  'e' text C$+!  text 0 1 $DEL  text $@ S" bcde" is? -> TRUE }T
T{ S" a,bc" ',' $SPLIT NIP ROT DROP  S" abc" S" ab" STRING-PREFIX?  S"   a" BL SKIP NIP -> 1 2 TRUE 1 }T
T{ S" -12" S>NUMBER?  S" 1x" S>NUMBER? NIP NIP  '7' DIGIT? -> -12. TRUE FALSE 7 TRUE }T
' + ALIAS add   NONAME 5 CONSTANT LATESTXT   S" made" ' VARIABLE EXECUTE-PARSING
T{ EXECUTE 1 add  made @  ' add >NAME NAME>STRING S" +" is? -> 6 0 TRUE }T
:NONAME 1 ; :NONAME 2 POSTPONE LITERAL ; INTERPRET/COMPILE: both   : compiled both ;
T{ both compiled -> 1 2 }T
1 VALUE n   : more 2 +TO n 3 {: a :} 4 +TO a a ;
T{ more n -> 7 3 }T
T{ 1 SP@ >R 2 3 R> SP!  `DUP  "a b" NIP -> 1 ' DUP 3 }T
: checks assert( DUP 0> ) ;
T{ 1 checks  0 ' checks CATCH -> 1 0 -2 }T
T{ -2 PAD W! PAD SW@ PAD UW@  [IFUNDEF] dup 1 [ELSE] 2 [ENDIF] -> -2 65534 2 }T
REQUIRE random.fs
T{ 10 RANDOM 10 U< -> TRUE }T
: constants 2 1 CONST-DOES> F>R + FR@ FR> F+ F>S ;   1 2 3e constants three
T{ three  ARGV @ @ CSTRING>SSTRING NIP  DEFINED dup -> 3 6 0 TRUE }T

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
T{ 3 0 [DO] [I] [LOOP]  0 0 [?DO] 1 0 [DO] 7 [LOOP] [LOOP]  0 4 [DO] [I] -2 [+LOOP]  1 [FOR] [I] [NEXT] -> 0 1 2 4 2 0 1 0 }T
: unrolled [ 3 1 ] [DO] [I] [LOOP] ;
T{ unrolled  0 [BEGIN] 1+ DUP 3 = [UNTIL]  5 [BEGIN] DUP 9 < [WHILE]
  2 +
  [REPEAT] -> 1 2 3 9 }T
T{ S" [LOOP]" throws  TIB #TIB @ SOURCE D= -> -22 TRUE }T
CREATE pair 1 , 2 ,
T{ 5 pair 1 TH!  pair 1 TH@  7 pair !@  2 pair +!@  pair @  255 C>S -> 5 1 7 9 -1 }T
T{ $f0 $0f $3c MUX  1 2 0 SELECT  0 LOG2 9 LOG2  0 CTZ 24 CTZ  0 POW2? 6 POW2? 8 POW2? -> $33 2 -1 3 64 3 FALSE FALSE TRUE }T
T{ -1 0 4 DLSHIFT  1. 0 DLSHIFT  1. 65 DLSHIFT  0 3 1 DRSHIFT  0 4 66 DRSHIFT  -1 4 8 U*/ -> -16 15 1. 0 2 min-n 1 1. max-n }T
T{ S" a/b/c" DIRNAME S" a/b/" is?  S" a/b/c" BASENAME S" c" is?  S" ab" 5 SAFE/STRING NIP -> TRUE TRUE 0 }T
: nested [: 1 . [: ." x" ;] $TMP 2DUP TYPE TYPE CR ;] $TMP ;
T{ nested S\" 1 xx\n" is?  [: ." lost" 5 THROW ;] ' $TMP CATCH NIP -> TRUE 5 }T
VARIABLE texts
T{ S" b" 1 texts $[]!  S" cd" texts $+[]!  texts ' NIP $[]MAP  9 texts $[]@ NIP  texts $[]FREE texts $[]# -> 0 1 2 0 0 }T
CS-VOCABULARY exact   ALSO exact DEFINITIONS  1 CONSTANT Q  2 CONSTANT q
T{ Q q  PREVIOUS DEFINITIONS -> 1 2 }T
: adder [N:D + ;] ;   : scaler [{: n D: d F: r :}H n d r F>S ;] ;
T{ 1 2 adder 30 adder -ROT EXECUTE SWAP EXECUTE  4 5 [D:D - ;] EXECUTE  2e [F:H F>S ;] EXECUTE -> 33 -1 2 }T
T{ HERE 1 -2. 3e scaler SWAP HERE = SWAP DUP CONSTANT c EXECUTE c FREE-CLOSURE -> TRUE 1 -2. 3 }T
T{ 7 adder CONSTANT plus  :NONAME [ plus COMPILE, ] ; 1 SWAP EXECUTE -> 8 }T

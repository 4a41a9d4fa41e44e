\ Colon definitions. While STATE is true the interpreter hands each word to COMPILE, instead of running it.

: [ ( -- ) FALSE STATE ! ; IMMEDIATE
: ] ( -- ) TRUE STATE ! ;
: IMMEDIATE ( -- ) immediate-bit latest @ mark ;

\ These are the compilers that a header can name.

: COMPILE, ( xt -- ) DUP >compiler L@ EXECUTE ;
: op, ( instruction -- ) C@ C, ;
: operand, ( x instruction -- ) HERE 5 ALLOT SWAP C@ OVER C! 1+ L! ;
: call, ( xt -- ) ['] call operand, ;
: copy, ( xt -- ) DUP >copy-size C@ text, ;
: copy-middle, ( xt -- ) 2 + op, ;

: literal, ( x -- )
  DUP 128 + 256 U< IF ['] literal8 op, C, EXIT THEN
  DUP $80000000 + 32 RSHIFT IF ['] literal64 op, , ELSE ['] literal32 operand, THEN ;

\ The locals that are visible form a chain of headers in the scratch area. In place of code each has the number of cells
\ on the locals stack up to its own, so wherever the chain gets shorter, the code drops the difference.

: scratch-allot ( u -- address ) scratch @ TUCK + DUP scratch-size > -8 ?throw scratch ! scratch-area + ;
: local-cells ( chain -- n ) DUP IF @ THEN ;
: drop-locals, ( chain -- ) locals @ local-cells SWAP local-cells - ?DUP IF ['] drop-locals op, C, THEN ;
: exit, ( xt -- ) 0 drop-locals, op,  TRUE unreachable ! ;

\ Each open structure has a tag on top of the stack, so that the word that closes it can tell a mismatch.

$7a61 CONSTANT colon-tag   $7a62 CONSTANT forward-tag   $7a63 CONSTANT backward-tag   $7a64 CONSTANT do-tag
$7a65 CONSTANT case-tag    $7a66 CONSTANT quotation-tag   $7a67 CONSTANT closure-tag
: check-tag ( tag expected -- ) DEPTH 2 < -22 ?throw  <> -22 ?throw ;

: start-code ( xt -- ) this-xt !  0 locals !  0 loop-frame !  FALSE unreachable ! ;
: open-definition ( nt -- tag ) note-opening  DUP defining !  0 scratch !  start-code ] colon-tag ;
: close-code ( -- ) POSTPONE EXIT  0 locals ! ;

\ NEXTNAME and NONAME say what the next definition is called, instead of the input.
VARIABLE given-name  1 CELLS ALLOT   VARIABLE name-is-given
: new-name ( "name" -- address u )
  name-is-given @ IF FALSE name-is-given ! given-name 2@ ELSE PARSE-NAME check-name THEN ;
: entry ( "name" -- nt ) new-name TUCK header, SWAP IF DUP GET-CURRENT link-in THEN ;

\ The smudge hides a word until it is complete, so that it can use an older word of the same name.
: : ( "name" -- tag ) entry smudged-bit OVER mark open-definition ;
: :NONAME ( -- xt tag ) 0 0 header, DUP open-definition ;
: reveal ( -- ) defining @ ?DUP IF smudged-bit SWAP unmark THEN ;
: ; ( tag -- ) colon-tag check-tag  close-code reveal  0 defining !  0 start-code  POSTPONE [ ; IMMEDIATE COMPILE-ONLY

\ After an error nothing is left of the definition that was open.
: abandon-definition ( -- )
  defining @ ?DUP IF 0 defining ! forget-word THEN  0 start-code  FALSE name-is-given !  POSTPONE [ ;

: RECURSE ( -- ) this-xt @ call, ; IMMEDIATE COMPILE-ONLY
: LITERAL ( x -- ) literal, ; IMMEDIATE
: 2LITERAL ( a b -- ) SWAP literal, literal, ; IMMEDIATE
: ['] ( "name" -- ) ' literal, ; IMMEDIATE COMPILE-ONLY
: [CHAR] ( "name" -- ) CHAR literal, ; IMMEDIATE COMPILE-ONLY
: [COMPILE] ( "name" -- ) ' COMPILE, ; IMMEDIATE COMPILE-ONLY

: postpone-word ( nt -- ) found 0< IF literal, ['] COMPILE, THEN COMPILE, ;
: POSTPONE ( "name" -- ) need-word postpone-word ; IMMEDIATE COMPILE-ONLY

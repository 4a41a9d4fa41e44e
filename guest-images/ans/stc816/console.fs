\ The console is the first UART of the W65C265S.

$df48 CONSTANT uart-flags   $01 CONSTANT received   $02 CONSTANT may-send
$df71 CONSTANT uart-data

CODE EMIT ( char -- )
  sep #$20
.wait:
  lda uart-flags | and #may-send | beq .wait
  tya | sta uart-data
  rep #$20 | refill
END-CODE

CODE KEY ( -- char )
  spill | lda #0 | sep #$20
.wait:
  lda uart-flags | and #received | beq .wait
  lda uart-data
  rep #$20 | tay
END-CODE

\ The reset vector leads to the board's monitor.
CODE BYE
  jmp ($fffc)
END-CODE

\ The host takes the exit status from the stack.
CODE (BYE) ( n -- )
  jmp ($fffc)
END-CODE

: key-arrived? ( -- flag ) uart-flags C@ received AND 0<> ;
: CR ( -- ) 10 EMIT ;
: refill-other ( -- false ) 0 ;
: line-ended ( -- ) SPACE ;
: prompt ( -- ) STATE @ IF ."  compiled" ELSE ."  ok" THEN CR ;
: banner ( -- ) ." stc816, a subroutine-threaded Forth for the 65C816" CR ;

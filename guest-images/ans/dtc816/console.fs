\ The console is a USB FIFO behind the two ports of a VIA. Its flags are low when true.

$7fe0 CONSTANT fifo-flags       $01 CONSTANT fifo-full   $02 CONSTANT fifo-empty
$7fe1 CONSTANT fifo-data
$7fe3 CONSTANT fifo-direction   \ $ff to write, 0 to read

CODE EMIT ( char -- )
  sep #$20
.wait:
  lda fifo-flags | and #fifo-full | bne .wait
  lda #$ff | sta fifo-direction | lda 0,x | sta fifo-data
  rep #$20 | shrink
END-CODE

CODE KEY ( -- char )
  lda #0 | sep #$20
.wait:
  wdm $10   \ lets the host sleep
  lda fifo-flags | and #fifo-empty | bne .wait
  stz fifo-direction | lda fifo-data
  rep #$20 | grow | sta 0,x | stz 2,x
END-CODE

CODE BYE
  wdm $ff
END-CODE

\ The host takes the exit status from the stack.
CODE (BYE) ( n -- )
  wdm $ff
END-CODE

: key-arrived? ( -- flag ) fifo-flags C@ fifo-empty AND 0= ;
: CR ( -- ) 13 EMIT 10 EMIT ;
: line-ended ( -- ) CR ;
: prompt ( -- ) STATE @ IF ."  [OK]" ELSE ."  OK" THEN CR ;
: banner ( -- ) ." dtc816, a direct-threaded Forth for the 65C816" CR ;

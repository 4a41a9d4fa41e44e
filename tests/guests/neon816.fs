\ A console for dtc816 on the Neon816.

$100008 CONSTANT uart-data   $100009 CONSTANT uart-status

CODE EMIT ( char -- )
  sep #$20 | lda 0,x | sta uart-data
  rep #$20 | shrink
END-CODE

CODE KEY ( -- char )
  lda #0 | sep #$20
.wait:
  lda uart-status | and #1 | beq .wait
  lda uart-data
  rep #$20 | grow | sta 0,x | stz 2,x
END-CODE

CODE BYE
  stp
END-CODE

: key-arrived? ( -- flag ) uart-status C@ 1 AND 0<> ;
: CR ( -- ) 13 EMIT 10 EMIT ;
: line-ended ( -- ) CR ;
: prompt ( -- ) ."  OK" CR ;
: banner ( -- ) ." In place of OF816 v1 for Neon816" CR ;

\ Memory is flat: a long pointer carries from one bank into the next, and the top byte of an address is ignored.

MACRO point-at-top
  load-top | sty w | sta w + 2
END-CODE

CODE @ ( address -- x )
  point-at-top
  lda [w] | sta 0,x | ldy #2 | lda [w],y | sta 2,x
END-CODE

CODE ! ( x address -- )
  point-at-top
  lda 4,x | sta [w] | ldy #2 | lda 6,x | sta [w],y
  shrink | shrink
END-CODE

CODE +! ( n address -- )
  point-at-top
  clc | lda [w] | adc 4,x | sta [w]
  ldy #2 | lda [w],y | adc 6,x | sta [w],y
  shrink | shrink
END-CODE

CODE C@ ( address -- char )
  point-at-top
  lda #0 | sep #$20 | lda [w] | rep #$20
  sta 0,x | stz 2,x
END-CODE

CODE C! ( char address -- )
  point-at-top
  lda 4,x | sep #$20 | sta [w] | rep #$20
  shrink | shrink
END-CODE

\ MVN and MVP have their two banks in the instruction, and this image may be in ROM. So each move writes a routine into
\ the direct page and calls that:   | mvn or mvp | to bank | from bank | rtl |

$54 CONSTANT mvn-opcode   $44 CONSTANT mvp-opcode

CODE move-run ( from to u opcode -- )
  sep #$20
  lda 0,x | sta mover | lda 10,x | sta mover + 1 | lda 14,x | sta mover + 2 | lda #$6b | sta mover + 3
  rep #$20
  phx | phb
  lda 4,x | dec | pha | ldy 8,x | lda 12,x | tax | pla
  jsl mover
  plb | pla | clc | adc #16 | tax
END-CODE

\ Neither instruction leaves its banks, so a long move is cut where either side meets the edge of one.

: above ( address -- u ) $ffff AND $10000 SWAP - ;
: below ( address -- u ) $ffff AND 1+ ;
: shorter ( u1 u2 -- u ) 2DUP U< IF DROP ELSE NIP THEN ;
: both+ ( from to n -- from+n to+n ) TUCK + >R + R> ;

: CMOVE ( from to u -- )
  BEGIN ?DUP WHILE
    >R OVER above OVER above shorter R@ shorter >R
    2DUP R@ mvn-opcode move-run  R@ both+  2R> -
  REPEAT 2DROP ;

: CMOVE> ( from to u -- )
  DUP >R 1- both+ R>
  BEGIN ?DUP WHILE
    >R OVER below OVER below shorter R@ shorter >R
    2DUP R@ mvp-opcode move-run  R@ NEGATE both+  2R> -
  REPEAT 2DROP ;

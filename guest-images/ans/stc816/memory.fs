\ Memory. With the address in Y, "0,y" is the cell that it points at.

CODE @ ( address -- x )
  lda 0,y | tay
END-CODE MAY-COPY

CODE ! ( x address -- )
  lda 0,x | sta 0,y | refill-twice
END-CODE MAY-COPY

CODE +! ( n address -- )
  lda 0,x | clc | adc 0,y | sta 0,y | refill-twice
END-CODE MAY-COPY

\ Reading a whole cell would be shorter, but could disturb the device register next door.
CODE C@ ( address -- char )
  lda #0 | sep #$20 | lda 0,y | rep #$20 | tay
END-CODE MAY-COPY

CODE C! ( char address -- )
  lda 0,x | sep #$20 | sta 0,y | rep #$20 | refill-twice
END-CODE MAY-COPY

\ MVN and MVP go from X to Y and move one byte more than A says, so they cannot move none.

CODE CMOVE ( from to u -- )
  tya | beq .done
  phx | dec | sta w
  ldy 0,x | lda 2,x | tax
  lda w | mvn 0 | plx
.done:
  inx | inx | refill-twice
END-CODE

CODE CMOVE> ( from to u -- )
  tya | beq .done
  phx | dec | sta w
  clc | adc 0,x | tay | lda w | clc | adc 2,x | tax
  lda w | mvp 0 | plx
.done:
  inx | inx | refill-twice
END-CODE

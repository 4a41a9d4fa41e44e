\ Arithmetic happens in A, so most words move Y there and back.

\ A is the result of an operation on the top two cells.
MACRO replace-both
  tay | inx | inx
END-CODE

CODE + ( a b -- a+b )
  tya | clc | adc 0,x | replace-both
END-CODE MAY-COPY

CODE - ( a b -- a-b )
  tya | eor #$ffff | sec | adc 0,x | replace-both
END-CODE MAY-COPY

CODE D+ ( d1 d2 -- d )
  clc | lda 4,x | adc 0,x | sta 4,x
  tya | adc 2,x | inx | inx | replace-both
END-CODE MAY-COPY

CODE 1+ ( n -- n+1 )
  iny
END-CODE MAY-COPY

CODE 1- ( n -- n-1 )
  dey
END-CODE MAY-COPY

CODE NEGATE ( n -- -n )
  tya | eor #$ffff | inc | tay
END-CODE MAY-COPY

CODE AND ( a b -- x )
  tya | and 0,x | replace-both
END-CODE MAY-COPY

CODE OR ( a b -- x )
  tya | ora 0,x | replace-both
END-CODE MAY-COPY

CODE XOR ( a b -- x )
  tya | eor 0,x | replace-both
END-CODE MAY-COPY

CODE INVERT ( x -- x' )
  tya | eor #$ffff | tay
END-CODE MAY-COPY

CODE 2* ( x -- x' )
  tya | asl | tay
END-CODE MAY-COPY

CODE CELLS ( n -- 2n )
  tya | asl | tay
END-CODE MAY-COPY

CODE CELL+ ( address -- address+2 )
  iny | iny
END-CODE MAY-COPY

CODE 2/ ( x -- x' )
  tya | cmp #$8000 | ror | tay
END-CODE MAY-COPY

CODE LSHIFT ( x u -- x' )
  lda 0,x | cpy #0 | beq .done
.bit:
  asl | dey | bne .bit
.done:
  replace-both
END-CODE MAY-COPY

CODE RSHIFT ( x u -- x' )
  lda 0,x | cpy #0 | beq .done
.bit:
  lsr | dey | bne .bit
.done:
  replace-both
END-CODE MAY-COPY

\ Every comparison ends in a subtraction, and is true if that borrowed: 0 - 0 - borrow is the flag.

MACRO flag-borrow
  lda #0 | sbc #0
END-CODE

CODE 0= ( x -- flag )
  cpy #1 | flag-borrow | tay
END-CODE MAY-COPY

CODE 0< ( n -- flag )
  tya | eor #$8000 | asl | flag-borrow | tay
END-CODE MAY-COPY

CODE = ( a b -- flag )
  tya | eor 0,x | cmp #1 | flag-borrow | replace-both
END-CODE MAY-COPY

CODE U< ( a b -- flag )
  sty w | lda 0,x | cmp w | flag-borrow | replace-both
END-CODE MAY-COPY

\ With their sign bits flipped, signed numbers are in the order of unsigned ones.

CODE < ( a b -- flag )
  tya | eor #$8000 | sta w
  lda 0,x | eor #$8000 | cmp w | flag-borrow | replace-both
END-CODE MAY-COPY

CODE > ( a b -- flag )
  lda 0,x | eor #$8000 | sta w
  tya | eor #$8000 | cmp w | flag-borrow | replace-both
END-CODE MAY-COPY

\ The CPU can neither multiply nor divide, so these work as one does on paper, in base 2.

CODE * ( a b -- a*b )
  sty w | lda #0
.bit:
  lsr w | bcc .double
  clc | adc 0,x
.double:
  asl 0,x | ldy w | bne .bit
  replace-both
END-CODE MAY-COPY

\ The product moves into a from the left as a's own bits leave on the right.
CODE UM* ( a b -- ud )
  sty w | lda #0 | ldy #16
  lsr 0,x
.bit:
  bcc .shift
  clc | adc w
.shift:
  ror | ror 0,x
  dey | bne .bit
  tay
END-CODE MAY-COPY

\ The quotient moves into the low cell from the right, and the high cell ends as the remainder.
CODE divide ( ud u -- quot rem )
  sty w | lda 0,x | ldy #16
.bit:
  asl 2,x | rol | bcs .fits
  cmp w | bcc .counted
.fits:
  sbc w | inc 2,x
.counted:
  dey | bne .bit
  replace-both
END-CODE

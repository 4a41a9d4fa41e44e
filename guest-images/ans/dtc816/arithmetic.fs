\ Arithmetic on 32 bits, a half at a time: the low halves first, and their carry into the high ones.

CODE + ( a b -- a+b )
  clc | lda 4,x | adc 0,x | sta 4,x
  lda 6,x | adc 2,x | sta 6,x
  shrink
END-CODE

CODE - ( a b -- a-b )
  sec | lda 4,x | sbc 0,x | sta 4,x
  lda 6,x | sbc 2,x | sta 6,x
  shrink
END-CODE

CODE D+ ( d1 d2 -- d )
  clc | lda 12,x | adc 4,x | sta 12,x
  lda 14,x | adc 6,x | sta 14,x
  lda 8,x | adc 0,x | sta 8,x
  lda 10,x | adc 2,x | sta 10,x
  shrink | shrink
END-CODE

CODE 1+ ( n -- n+1 )
  inc 0,x | bne .done | inc 2,x
.done:
END-CODE

CODE 1- ( n -- n-1 )
  lda 0,x | bne .low | dec 2,x
.low:
  dec 0,x
END-CODE

CODE NEGATE ( n -- -n )
  sec | lda #0 | sbc 0,x | sta 0,x
  lda #0 | sbc 2,x | sta 2,x
END-CODE

CODE AND ( a b -- x )
  lda 4,x | and 0,x | sta 4,x | lda 6,x | and 2,x | sta 6,x | shrink
END-CODE

CODE OR ( a b -- x )
  lda 4,x | ora 0,x | sta 4,x | lda 6,x | ora 2,x | sta 6,x | shrink
END-CODE

CODE XOR ( a b -- x )
  lda 4,x | eor 0,x | sta 4,x | lda 6,x | eor 2,x | sta 6,x | shrink
END-CODE

CODE INVERT ( x -- x' )
  lda 0,x | eor #$ffff | sta 0,x | lda 2,x | eor #$ffff | sta 2,x
END-CODE

MACRO double-top
  asl 0,x | rol 2,x
END-CODE

MACRO halve-top
  lsr 2,x | ror 0,x
END-CODE

CODE 2* ( x -- x' )
  double-top
END-CODE

CODE CELLS ( n -- 4n )
  double-top | double-top
END-CODE

CODE CELL+ ( address -- address+4 )
  clc | lda 0,x | adc #4 | sta 0,x | bcc .done | inc 2,x
.done:
END-CODE

CODE 2/ ( x -- x' )
  lda 2,x | asl | ror 2,x | ror 0,x
END-CODE

CODE LSHIFT ( x u -- x' )
  lda 0,x | shrink | tay | beq .done
.bit:
  double-top | dey | bne .bit
.done:
END-CODE

CODE RSHIFT ( x u -- x' )
  lda 0,x | shrink | tay | beq .done
.bit:
  halve-top | dey | bne .bit
.done:
END-CODE

\ Every comparison ends in a subtraction, and is true if that borrowed: 0 - 0 - borrow is the flag.

MACRO flag-borrow
  lda #0 | sbc #0 | sta 0,x | sta 2,x
END-CODE

CODE 0= ( x -- flag )
  lda 0,x | ora 2,x | cmp #1 | flag-borrow
END-CODE

CODE 0< ( n -- flag )
  lda #$7fff | cmp 2,x | flag-borrow
END-CODE

CODE = ( a b -- flag )
  lda 0,x | eor 4,x | sta w | lda 2,x | eor 6,x | ora w | cmp #1
  shrink | flag-borrow
END-CODE

CODE U< ( a b -- flag )
  lda 4,x | cmp 0,x | lda 6,x | sbc 2,x
  shrink | flag-borrow
END-CODE

\ With their sign bits flipped, signed numbers are in the order of unsigned ones.

CODE < ( a b -- flag )
  lda 2,x | eor #$8000 | sta w
  lda 4,x | cmp 0,x | lda 6,x | eor #$8000 | sbc w
  shrink | flag-borrow
END-CODE

CODE > ( a b -- flag )
  lda 6,x | eor #$8000 | sta w
  lda 0,x | cmp 4,x | lda 2,x | eor #$8000 | sbc w
  shrink | flag-borrow
END-CODE

\ The CPU can neither multiply nor divide, so these work as one does on paper, in base 2.

MACRO add-second-to-w
  clc | lda w | adc 4,x | sta w | lda w + 2 | adc 6,x | sta w + 2
END-CODE

CODE * ( a b -- a*b )
  stz w | stz w + 2
.bit:
  halve-top | bcc .double
  add-second-to-w
.double:
  asl 4,x | rol 6,x
  lda 0,x | ora 2,x | bne .bit
  shrink | ldy w | lda w + 2 | store-top
END-CODE

\ The product moves into b from the left as b's own bits leave on the right.
CODE UM* ( a b -- ud )
  stz w | stz w + 2 | ldy #32
  halve-top
.bit:
  bcc .shift
  add-second-to-w
.shift:
  ror w + 2 | ror w | ror 2,x | ror 0,x
  dey | bne .bit
  load-top | sty 4,x | sta 6,x
  ldy w | lda w + 2 | store-top
END-CODE

\ The quotient moves into the low cell from the right, and the high cell ends as the remainder.
CODE divide ( ud u -- quot rem )
  ldy #32
.bit:
  asl 8,x | rol 10,x | rol 4,x | rol 6,x | bcs .fits
  lda 4,x | cmp 0,x | lda 6,x | sbc 2,x | bcc .counted
.fits:
  lda 4,x | sbc 0,x | sta 4,x | lda 6,x | sbc 2,x | sta 6,x
  inc 8,x
.counted:
  dey | bne .bit
  shrink
END-CODE

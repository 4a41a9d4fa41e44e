\ Arithmetic and logic. A word that sets the carry swaps it into AF'.

CODE +
  needs 2 | pop bc | pop hl | add hl,bc | ex af,af' | jp push-hl
END-CODE

CODE -
  needs 2 | pop bc | pop hl | or a | sbc hl,bc | ex af,af' | jp push-hl
END-CODE

\ Long multiplication, from the top bit of DE down. The loop makes no calls, so it compiles without branches.
CODE *
  needs 2 | pop bc | pop hl | push de | ex de,hl
  or a | ex af,af'
  ld hl,0 | ld a,16
.bit:
  add hl,hl | jr nc,.doubled
  ex af,af' | scf | ex af,af'
.doubled:
  sla e | rl d | jr nc,.skip
  add hl,bc | jr nc,.skip
  ex af,af' | scf | ex af,af'
.skip:
  dec a | jr nz,.bit
  pop de | jp push-hl
END-CODE

\ Long division. The dividend leaves A and C at the top as the quotient comes in at the bottom, and HL is the remainder.
CODE /MOD
  needs 2 | pop hl | pop bc
  ld a,h | or l | jr z,.by-zero
  push de | ex de,hl
  ld a,b | ld b,16 | ld hl,0
.bit:
  sla c | rla | adc hl,hl
  inc c | sbc hl,de | jr nc,.fits
  dec c | add hl,de
.fits:
  djnz .bit
  pop de | ld b,a | push hl | push bc | jp next
.by-zero:
  ld hl,.message | jp fault
.message: text division by zero
END-CODE

CODE 1+
  needs 1 | pop hl | inc hl | jp push-hl
END-CODE

CODE 1-
  needs 1 | pop hl | dec hl | jp push-hl
END-CODE

CODE CARRY?
  ex af,af' | sbc a,a | ld l,a | ex af,af'
  rr l | jp push-carry
END-CODE

CODE CRC16
  needs 2 | pop bc | pop hl
  ld a,h | xor c | ld h,a | ld b,8
.bit:
  add hl,hl | jr nc,.skip
  ld a,h | xor $10 | ld h,a
  ld a,l | xor $21 | ld l,a
.skip:
  djnz .bit
  jp push-hl
END-CODE

CODE >>
  needs 1 | pop hl | srl h | rr l | ex af,af' | jp push-hl
END-CODE

CODE <<
  needs 1 | pop hl | add hl,hl | ex af,af' | jp push-hl
END-CODE

CODE >>8
  needs 1 | pop hl | rl l | ex af,af'
  ld l,h | ld h,0 | jp push-hl
END-CODE

CODE <<8
  needs 1 | pop hl | xor a | cp h | ex af,af'
  ld h,l | ld l,0 | jp push-hl
END-CODE

MACRO bitwise
  needs 2 | pop bc | pop hl
  ld a,l | # c | ld l,a
  ld a,h | # b | ld h,a
  jp push-hl
END-CODE

CODE AND
  bitwise and
END-CODE

CODE OR
  bitwise or
END-CODE

CODE XOR
  bitwise xor
END-CODE

CODE NOT
  needs 1 | pop hl | ld a,h | or l | jp push-zero?
END-CODE

CODE =
  needs 2 | pop bc | pop hl | or a | sbc hl,bc | ld a,h | or l | jp push-zero?
END-CODE

CODE <
  needs 2 | pop bc | pop hl | or a | sbc hl,bc | jp push-carry
END-CODE

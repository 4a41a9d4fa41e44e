\ Memory, the dictionary search and ports.

CODE !
  needs 2 | pop hl | pop bc | ld (hl),c | inc hl | ld (hl),b | jp next
END-CODE

CODE @
  needs 1 | pop hl | ld c,(hl) | inc hl | ld b,(hl) | push bc | jp next
END-CODE

CODE C!
  needs 2 | pop hl | pop bc | ld (hl),c | jp next
END-CODE

CODE C@
  needs 1 | pop hl | ld l,(hl) | ld h,0 | jp push-hl
END-CODE

\ The block instructions need BC, DE and HL, so these words work in the other bank of registers, where IP is not.
\ They take a count of 0 to mean 65,536, which has to be kept from them.

MACRO skip-if-none
  ld a,b | or c | jr z,.done
END-CODE

CODE FILL
  needs 3 | exx | pop de | pop bc | pop hl
  skip-if-none
  ld (hl),e | dec bc
  skip-if-none
  ld d,h | ld e,l | inc de | ldir   \ each byte is copied from the one before
.done:
  exx | jp next
END-CODE

CODE MOVE
  needs 3 | exx | pop bc | pop de | pop hl
  skip-if-none
  ldir
.done:
  exx | jp next
END-CODE

CODE MOVE-
  needs 3 | exx | pop bc | pop hl | pop de
  skip-if-none
  add hl,bc | dec hl | ex de,hl
  add hl,bc | dec hl | lddr
.done:
  exx | jp next
END-CODE

CODE []=
  needs 3 | exx | pop bc | pop de | pop hl
.byte:
  skip-if-none
  ld a,(de) | sub (hl)
  inc de | inc hl | dec bc | jr z,.byte
.done:
  exx | jp push-zero?
END-CODE

\ An entry is reached from its end, so names are compared backward. DE is just past the wanted name, C is its length.
CODE FIND
  needs 2 | exx | pop bc | pop hl | add hl,bc | ex de,hl
  ld a,b | or a | jr nz,.missing
  or c | jr z,.missing
  ld hl,(sys-current)
.entry:
  dec hl | ld a,(hl) | dec hl | dec hl
  and immediate-bit - 1 | cp c | jr nz,.older
  push hl | push de | ld b,c
.letter:
  dec hl | dec de | ld a,(de) | cp (hl) | jr nz,.compared
  djnz .letter
.compared:
  pop de | pop hl | jr z,.found
.older:
  ld a,(hl) | inc hl | ld h,(hl) | ld l,a
  or h | jr nz,.entry
.missing:
  exx | ld hl,0 | jp push-hl
.found:
  inc hl | inc hl | inc hl | push hl
  exx | ld hl,1 | jp push-hl
END-CODE

CODE PC!
  needs 2 | pop bc | pop hl | out (c),l | jp next
END-CODE

CODE PC@
  needs 1 | pop bc | in l,(c) | ld h,0 | jp push-hl
END-CODE

\ The machine has no clock to wait for.
CODE TICKS
  needs 1 | pop hl | jp next
END-CODE

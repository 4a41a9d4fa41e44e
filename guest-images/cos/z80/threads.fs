\ The words that read or move IP.

CODE EXIT
  ld e,(ix+0) | ld d,(ix+1) | rs-shrink | jp next
END-CODE

CODE (br)
branch:
  ld a,(de) | ld l,a
  rla | sbc a,a | ld h,a   \ extend the sign
  add hl,de | ex de,hl
  or a | jp z,next
  check-room | jp next
END-CODE

CODE (?br)
  needs 1 | pop hl
  ld a,h | or l | jr z,branch
  inc de | jp next
END-CODE

CODE (loop)
  ld l,(ix+0) | ld h,(ix+1) | inc hl | ld (ix+0),l | ld (ix+1),h
  ld c,(ix-2) | ld b,(ix-1)
  or a | sbc hl,bc | jr nz,branch
  dec ix | dec ix | rs-shrink
  inc de | jp next
END-CODE

CODE (b)
  ld a,(de) | ld l,a | inc de
  ld h,0 | jp push-hl
END-CODE

CODE (n)
  ld a,(de) | ld l,a | inc de
  ld a,(de) | ld h,a | inc de
  jp push-hl
END-CODE

CODE (s)
  ld a,(de) | inc de | push de
  ld l,a | ld h,0 | push hl
  add hl,de | ex de,hl | jp next
END-CODE

\ Empty memory would pass for a native word, and the CPU would slide through it.
CODE EXECUTE
  needs 1 | pop hl
  ld a,(hl) | or a | jp nz,run
  push hl | ld b,8
.blank:
  inc hl | or (hl) | jr nz,.code
  djnz .blank
  ld hl,(data-vector) | jp run
.code:
  pop hl | jp run
data-vector: dw 0   \ the word that reports the address on PS, and aborts
END-CODE

CODE BYE
.stop: halt | jr .stop
END-CODE

\ The host takes the exit status from PS.
CODE (BYE)
.stop: halt | jr .stop
END-CODE

CODE QUIT
quit:
  ld ix,rs-base | ld de,(main-vector) | inc de | jp next
END-CODE

CODE ABORT
  ld sp,ps-base | jr quit
END-CODE

\ The words that move cells on and between the stacks.

CODE ROT
  needs 3 | pop bc | pop hl | ex (sp),hl | push bc | jp push-hl
END-CODE

CODE ROT>
  needs 3 | pop hl | pop bc | ex (sp),hl | push hl | push bc | jp next
END-CODE

CODE DUP
  needs 1 | pop hl | push hl | jp push-hl
END-CODE

CODE ?DUP
  needs 1 | pop hl | push hl
  ld a,h | or l | jp nz,push-hl
  jp next
END-CODE

CODE DROP
  needs 1 | pop hl | jp next
END-CODE

CODE SWAP
  needs 2 | pop hl | ex (sp),hl | jp push-hl
END-CODE

CODE OVER
  needs 2 | pop bc | pop hl | push hl | push bc | jp push-hl
END-CODE

CODE >R
  needs 1 | pop hl
  rs-grow | ld (ix+0),l | ld (ix+1),h | jp next
END-CODE

CODE R>
  ld l,(ix+0) | ld h,(ix+1) | rs-shrink | jp push-hl
END-CODE

CODE 2>R
  needs 2 | pop hl | pop bc
  rs-grow | ld (ix+0),c | ld (ix+1),b
  rs-grow | ld (ix+0),l | ld (ix+1),h | jp next
END-CODE

CODE 2R>
  ld l,(ix+0) | ld h,(ix+1) | dec ix | dec ix
  ld c,(ix+0) | ld b,(ix+1) | rs-shrink
  push bc | jp push-hl
END-CODE

CODE R@
  ld l,(ix+0) | ld h,(ix+1) | jp push-hl
END-CODE

CODE I
  ld l,(ix+0) | ld h,(ix+1) | jp push-hl
END-CODE

CODE I'
  ld l,(ix-2) | ld h,(ix-1) | jp push-hl
END-CODE

CODE J
  ld l,(ix-4) | ld h,(ix-3) | jp push-hl
END-CODE

CODE 'S
  ld hl,0 | add hl,sp | jp push-hl
END-CODE

CODE 'R
  push ix | jp next
END-CODE

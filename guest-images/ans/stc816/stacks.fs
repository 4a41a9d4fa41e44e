\ The two stacks. A word that reaches the return stack must be copied, or it would find its own return address there.

CODE DUP ( x -- x x )
  spill
END-CODE MAY-COPY

CODE ?DUP ( x -- x x | 0 )
  tya | beq .zero | spill
.zero:
END-CODE MAY-COPY

CODE DROP ( x -- )
  refill
END-CODE MAY-COPY

CODE SWAP ( a b -- b a )
  lda 0,x | sty 0,x | tay
END-CODE MAY-COPY

CODE OVER ( a b -- a b a )
  spill | ldy 2,x
END-CODE MAY-COPY

CODE NIP ( a b -- b )
  inx | inx
END-CODE MAY-COPY

CODE TUCK ( a b -- b a b )
  lda 0,x | sty 0,x | dex | dex | sta 0,x
END-CODE MAY-COPY

CODE ROT ( a b c -- b c a )
  lda 0,x | sty 0,x | ldy 2,x | sta 2,x
END-CODE MAY-COPY

CODE 2DUP ( a b -- a b a b )
  lda 0,x | spill | dex | dex | sta 0,x
END-CODE MAY-COPY

CODE 2DROP ( a b -- )
  refill-twice
END-CODE MAY-COPY

CODE PICK ( xu ... x0 u -- xu ... x0 xu )
  tya | asl | stx w | clc | adc w | tay
  lda 0,y | tay
END-CODE MAY-COPY

CODE >R ( x -- ) ( R: -- x )
  phy | refill
END-CODE MUST-COPY COMPILE-ONLY

CODE R> ( -- x ) ( R: x -- )
  spill | ply
END-CODE MUST-COPY COMPILE-ONLY

CODE R@ ( -- x ) ( R: x -- x )
  spill | lda 1,s | tay
END-CODE MUST-COPY COMPILE-ONLY

CODE 2>R ( a b -- ) ( R: -- a b )
  lda 0,x | pha | phy | refill-twice
END-CODE MUST-COPY COMPILE-ONLY

CODE 2R> ( -- a b ) ( R: a b -- )
  spill | ply | pla | dex | dex | sta 0,x
END-CODE MUST-COPY COMPILE-ONLY

CODE 2R@ ( -- a b ) ( R: a b -- a b )
  spill | lda 3,s | dex | dex | sta 0,x | lda 1,s | tay
END-CODE MUST-COPY COMPILE-ONLY

\ These two deal in the address of the top cell, as if it were in memory with the others.

CODE sp@ ( -- address )
  spill | txy
END-CODE MAY-COPY

CODE sp! ( address -- )
  tyx | refill
END-CODE MAY-COPY

CODE rp@ ( -- address )
  spill | tsc | tay
END-CODE MUST-COPY

CODE rp! ( address -- )
  tya | tcs | refill
END-CODE MUST-COPY

\ The two stacks. The second cell of the data stack is at 4,x and 6,x, the third at 8,x and 10,x.

CODE DUP ( x -- x x )
  load-top | grow | store-top
END-CODE

CODE ?DUP ( x -- x x | 0 )
  lda 0,x | ora 2,x | beq .zero
  load-top | grow | store-top
.zero:
END-CODE

CODE DROP ( x -- )
  shrink
END-CODE

CODE SWAP ( a b -- b a )
  ldy 0,x | lda 4,x | sta 0,x | sty 4,x
  ldy 2,x | lda 6,x | sta 2,x | sty 6,x
END-CODE

CODE OVER ( a b -- a b a )
  ldy 4,x | lda 6,x | grow | store-top
END-CODE

CODE NIP ( a b -- b )
  load-top | shrink | store-top
END-CODE

CODE TUCK ( a b -- b a b )
  grow
  ldy 4,x | lda 8,x | sty 0,x | sta 4,x | sty 8,x
  ldy 6,x | lda 10,x | sty 2,x | sta 6,x | sty 10,x
END-CODE

CODE ROT ( a b c -- b c a )
  ldy 8,x | lda 4,x | sta 8,x | lda 0,x | sta 4,x | sty 0,x
  ldy 10,x | lda 6,x | sta 10,x | lda 2,x | sta 6,x | sty 2,x
END-CODE

CODE 2DUP ( a b -- a b a b )
  ldy 4,x | lda 6,x | grow | store-top
  ldy 4,x | lda 6,x | grow | store-top
END-CODE

CODE 2DROP ( a b -- )
  shrink | shrink
END-CODE

CODE PICK ( xu ... x0 u -- xu ... x0 xu )
  lda 0,x | asl | asl | stx w | clc | adc w | tay
  lda 4,y | sta 0,x | lda 6,y | sta 2,x
END-CODE

CODE >R ( x -- ) ( R: -- x )
  load-top | shrink | pha | phy
END-CODE COMPILE-ONLY

CODE R> ( -- x ) ( R: x -- )
  ply | pla | grow | store-top
END-CODE COMPILE-ONLY

CODE R@ ( -- x ) ( R: x -- x )
  grow | lda 1,s | sta 0,x | lda 3,s | sta 2,x
END-CODE COMPILE-ONLY

CODE 2>R ( a b -- ) ( R: -- a b )
  ldy 4,x | lda 6,x | pha | phy
  load-top | pha | phy
  shrink | shrink
END-CODE COMPILE-ONLY

CODE 2R> ( -- a b ) ( R: a b -- )
  grow | grow
  ply | pla | store-top
  ply | pla | sty 4,x | sta 6,x
END-CODE COMPILE-ONLY

CODE 2R@ ( -- a b ) ( R: a b -- a b )
  grow | lda 5,s | sta 0,x | lda 7,s | sta 2,x
  grow | lda 1,s | sta 0,x | lda 3,s | sta 2,x
END-CODE COMPILE-ONLY

CODE sp@ ( -- address )
  txa | grow | sta 0,x | stz 2,x
END-CODE

CODE sp! ( address -- )
  lda 0,x | tax
END-CODE

CODE rp@ ( -- address )
  tsc | grow | sta 0,x | stz 2,x
END-CODE

CODE rp! ( address -- )
  lda 0,x | tcs | shrink
END-CODE

\ Headers and threads. A header comes right before its word's code:
\
\   | link, 4 bytes | $80 + length | name | flags | code
\     ^ nt                                  ^ xt

: name>link ( nt -- address ) ;
: NAME>STRING ( nt -- address u ) CELL+ COUNT $7f AND ;
: name>xt ( nt -- xt ) NAME>STRING + ;
: name>flags ( nt -- address ) name>xt ;

\ A word list starts with a link too, so the search can treat it as one more header.
CODE find-in ( wid -- nt | 0 )
  point-at-top
.older:
  ldy #2 | lda [w],y | tay | lda [w] | sta w | sty w + 2
  ora w + 2 | beq .done
  ldy #4 | lda [w],y | eor wanted | cmp #$80 | bne .older   \ the length and the first letter at once
  lda wanted | and #$ff | clc | adc #5 | tay
  sep #$20
  lda [w],y | and #smudged-bit | bne .differs
.letter:
  dey | cpy #4 | beq .same
  lda [w],y | cmp wanted - 4,y | beq .letter
.differs:
  rep #$20 | bra .older
.same:
  rep #$20
.done:
  ldy w | lda w + 2 | store-top
END-CODE

\ A thread may run from one bank into the next, but machine code may not.

9 CONSTANT body-offset
: keep-in-bank ( u -- ) body-offset + HERE above < 0= IF HERE above ALLOT THEN ;

: nameless, ( -- xt ) 0 keep-in-bank HERE 0 C, ;
: header, ( address u -- nt ) DUP 5 + keep-in-bank HERE >R 0 , DUP $80 OR C, text, 0 C, R> ;

: call! ( routine xt -- ) >R 8 LSHIFT $22 ( jsl ) OR R> 1+ ! ;
: call, ( routine -- ) HERE 1- 4 ALLOT call! ;
: enter, ( -- ) do-colon call, ;
: start-code ( -- ) ;
: finish ( nt -- ) DROP ;

: COMPILE, ( xt -- ) , ;
: literal, ( x -- ) DUP $10000 U< 0= IF POSTPONE (LIT) THEN , ;
: aim ( target operand -- ) SWAP 1- SWAP ! ;

: start-kernel ( -- ) start-heap start-files ;

\ Headers and native code. A header points at its word's code, which may be anywhere:
\
\   | length | flags | link | xt | end | name |
\     ^ nt                         ^ the address of the code's final RTS

: name>flags ( nt -- address ) 1+ ;
: name>link ( nt -- address ) 2 + ;
: name>xt ( nt -- xt ) 4 + @ ;
: name>end ( nt -- address ) 6 + ;
: NAME>STRING ( nt -- address u ) DUP 8 + SWAP C@ ;

CODE find-in ( wid -- nt | 0 )
  lda wanted | and #$ff | sta v
  lda 0,y
.header:
  tay | beq .done
  lda 0,y | and #$08ff | cmp v | bne .older   \ the length and the smudge at once
  sty w | clc | adc #7 | tay
  sep #$20
.letter:
  lda (w),y | cmp wanted - 7,y | bne .differs
  dey | cpy #7 | bne .letter
  rep #$20 | ldy w | rts
.differs:
  rep #$20 | ldy w
.older:
  lda 2,y | bra .header
.done:
END-CODE

5 CONSTANT body-offset

: nameless, ( -- xt ) HERE ;
: header, ( address u -- nt )
  HERE >R DUP C, 0 C, 0 , HERE 4 + OVER + DUP , , text, R> ;

\ A call and its return cost 12 cycles, and many words take fewer than that themselves. So code that is shorter than
\ NC-LIMIT bytes is copied into the new definition instead.
\
\ That definition may be copied in its turn, provided that it is made of such copies alone. Then it cannot tell whether
\ it was called, and neither can any word that it uses.

VARIABLE NC-LIMIT
VARIABLE copyable

: call! ( routine xt -- ) 1+ ! ;
: call, ( routine -- ) $20 ( jsr ) C, ,  0 copyable ! ;
: start-code ( -- ) -1 copyable ! ;
: enter, ( -- ) ;
: finish ( nt -- ) HERE OVER name>end !  copyable @ may-copy-bit AND SWAP mark ;
: NEVER-COMPILE ( -- ) may-copy-bit latest @ unmark ;

: name>code ( nt -- address u ) DUP name>xt SWAP name>end @ OVER - ;
: copy? ( nt -- flag )
  DUP name>code NIP NC-LIMIT @ U< may-copy-bit AND must-copy-bit OR SWAP marked? ;
: copy, ( nt -- ) may-copy-bit OVER marked? copyable @ AND copyable !  name>code text, ;

: COMPILE, ( xt -- )
  DUP xt>name ?DUP IF DUP copy? IF NIP copy, EXIT THEN DROP THEN call, ;
: literal, ( x -- ) POSTPONE (LIT) , ;
: aim ( target operand -- ) TUCK CELL+ - SWAP ! ;

: start-kernel ( -- ) 20 NC-LIMIT ! ;

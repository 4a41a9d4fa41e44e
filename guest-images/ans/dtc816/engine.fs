\ The inner interpreter.
\
\   ip    four bytes in the direct page, pointing one byte before the next cell of the thread
\   X     the data stack: the top cell has its low half at 0,x and its high half at 2,x
\   S     the return stack
\   A:Y   the high and low halves of a cell on its way somewhere
\
\ Between words all registers are 16 bits wide, and the direct page and the data bank are 0.
\
\ An execution token is the address of a word's code less one, because RTL adds one to the address that it pulls.
\ A colon definition is machine code too, for the length of one instruction:
\
\   | flags | jsl do-colon | xt | xt | 7 | xt | EXIT |
\     ^ xt                             ^ no code lies in bank 0, so a cell below $10000 can stand for itself

$00 CONSTANT mover      \ see move-run
$04 CONSTANT w          \ a scratch cell, often a pointer
$10 CONSTANT ip
$14 CONSTANT on-break   \ a long jump, since a vector can only point into bank 0

empty-data-stack CONSTANT empty-x

MACRO next
  jmp fetch
END-CODE

MACRO grow
  dex | dex | dex | dex
END-CODE

MACRO shrink
  inx | inx | inx | inx
END-CODE

MACRO load-top
  ldy 0,x | lda 2,x
END-CODE

MACRO store-top
  sty 0,x | sta 2,x
END-CODE

\ Gives the address that a JSL pushed, which is that of its own last byte.
MACRO pull-caller
  ply | sep #$20 | pla | rep #$20 | and #$ff
END-CODE

MACRO report-fault
  lda #^stack-fault | ldy #stack-fault | jmp run
END-CODE

MACRO settle-registers
  clc | xce | rep #$38 | lda #0 | tcd | pha | plb | plb
  ldx #empty-x
END-CODE

ASSEMBLE
start:
  settle-registers
  lda #empty-return-stack | tcs
  lda #$5c | sta on-break | lda #broken | sta on-break + 1 | lda #^broken | sta on-break + 3   \ jml broken
  lda #on-break | sta $ffe6
  lda #^cold | ldy #cold

\ Runs the word whose execution token is in A:Y.
run:
  sep #$20 | pha | rep #$20 | phy
  rtl

\ A program that jumps into empty memory runs a BRK, which pushes the address after its two bytes.
broken:
  settle-registers
  grow | lda 2,s | dec | dec | sta 0,x | lda 4,s | and #$ff | sta 2,x
  lda #^crashed | ldy #crashed | bra run

\ Every word ends by jumping here.
fetch:
  ldy #3 | lda [ip],y | beq literal
  sep #$20 | pha | rep #$20
  ldy #1 | lda [ip],y | pha
  lda ip | clc | adc #4 | sta ip | bcs .carry
  rtl
.carry:
  inc ip + 2
  rtl

\ Pushes the next cell of the thread, whose high half is in A.
literal:
  grow | sta 2,x
  ldy #1 | lda [ip],y | sta 0,x
skip-cell:
  lda ip | clc | adc #4 | sta ip | bcc fetch
  inc ip + 2 | bra fetch

do-colon:
  pull-caller
  pei (ip + 2) | pei (ip)
  sty ip | sta ip + 2
  next

\ Words with data all have this shape, which never straddles two banks:
\
\   | flags | jsl do-... | action | body

do-create:
  pull-caller
  grow | sta 2,x
  tya | clc | adc #5 | sta 0,x
  next

do-constant:
  pull-caller | sty w | sta w + 2
  grow
  ldy #5 | lda [w],y | sta 0,x
  ldy #7 | lda [w],y | sta 2,x
  next

do-does:
  pull-caller | sty w | sta w + 2
  grow | sta 2,x
  tya | clc | adc #5 | sta 0,x
  ldy #3 | lda [w],y | sep #$20 | pha | rep #$20
  ldy #1 | lda [w],y | pha
  rtl
END-CODE

CODE EXIT
  pla | sta ip | pla | sta ip + 2
END-CODE COMPILE-ONLY

CODE EXECUTE ( xt -- )
  check-stacks
  load-top | shrink | jmp run
END-CODE

CODE (CHECK)
  check-stacks
END-CODE

\ The next five are followed in the thread by a cell: a number, or what the IP is to become.

CODE (LIT) ( -- x )
  ldy #3 | lda [ip],y | jmp literal
END-CODE COMPILE-ONLY

CODE (BRANCH)
branch:
  ldy #3 | lda [ip],y | sta w
  ldy #1 | lda [ip],y | sta ip
  lda w | sta ip + 2
END-CODE COMPILE-ONLY

CODE (0BRANCH) ( x -- )
  lda 0,x | ora 2,x | shrink | tay | beq branch
  jmp skip-cell
END-CODE COMPILE-ONLY

\ A loop keeps its limit plus $80000000, and under it the index less that sum. The second number overflows exactly when
\ the index crosses the limit, in either direction.

CODE (LOOP)
  clc | lda 1,s | adc #1 | sta 1,s | bcc branch
  lda 3,s | adc #0 | sta 3,s | bvc branch
  jmp skip-cell
END-CODE COMPILE-ONLY

CODE (+LOOP) ( n -- )
  clc | lda 1,s | adc 0,x | sta 1,s
  lda 3,s | adc 2,x | sta 3,s
  shrink | bvc branch
  jmp skip-cell
END-CODE COMPILE-ONLY

CODE (DO) ( limit index -- )
  lda 6,x | eor #$8000 | pha | lda 4,x | pha
  sec | lda 0,x | sbc 1,s | tay
  lda 2,x | sbc 3,s | pha | phy
  shrink | shrink
END-CODE COMPILE-ONLY

CODE UNLOOP
  tsc | clc | adc #8 | tcs
END-CODE COMPILE-ONLY

CODE I ( -- n )
  grow
  clc | lda 1,s | adc 5,s | sta 0,x
  lda 3,s | adc 7,s | sta 2,x
END-CODE COMPILE-ONLY

CODE J ( -- n )
  grow
  clc | lda 9,s | adc 13,s | sta 0,x
  lda 11,s | adc 15,s | sta 2,x
END-CODE COMPILE-ONLY

\ Every error ends here. The host watches this address, and sends a guest here to break off its program.
CODE start-over
restart:
  settle-registers | lda #empty-return-stack | tcs
  lda #^aborted | ldy #aborted | jmp run
END-CODE

\ There is no inner interpreter: a definition is machine code that calls other words, or holds copies of them.
\
\   Y   the top cell of the data stack
\   X   the rest of it, in the direct page: the second cell is at 0,x and the third at 2,x
\   S   the return stack
\   A   free in every word
\
\ Between words all registers are 16 bits wide, and the direct page and both banks are 0.

$01 CONSTANT may-copy-bit    \ the code runs anywhere, and does not mind whether it was called
$02 CONSTANT must-copy-bit   \ a call would be in its way

$00 CONSTANT w   \ scratch cells
$02 CONSTANT v

\ Y takes no room in memory, so X is one cell above what sp@ gives.
empty-data-stack 2 + CONSTANT empty-x

MACRO next
  rts
END-CODE

\ Frees Y for a new top cell.
MACRO spill
  dex | dex | sty 0,x
END-CODE

MACRO refill
  ldy 0,x | inx | inx
END-CODE

MACRO refill-twice
  ldy 2,x | inx | inx | inx | inx
END-CODE

MACRO report-fault
  jmp stack-fault
END-CODE

MACRO settle-registers
  clc | xce | rep #$38 | lda #0 | tcd | phk | plb
  ldx #empty-x
END-CODE

ASSEMBLE
start:
  settle-registers
  lda #empty-return-stack | tcs
  lda #broken | sta $ffe6
  jmp cold

\ A program that jumps into empty memory runs a BRK, which pushes the address after its two bytes.
broken:
  settle-registers
  spill | lda 2,s | dec | dec | tay
  jmp crashed

\ Words with data all have this shape. The JSR is never returned from: it is there to say where the data is.
\
\   | jsr do-... | action | body

do-create:
  spill | ply | iny | iny | iny
  rts

do-constant:
  spill | ply | lda 3,y | tay
  rts

do-does:
  spill | ply | lda 1,y | dec | pha
  iny | iny | iny
  rts
END-CODE

CODE EXIT
  rts
END-CODE MUST-COPY COMPILE-ONLY

\ The RTS that ends every word does the jump.
CODE EXECUTE ( xt -- )
  check-stacks
  dey | phy | refill
END-CODE

CODE (CHECK)
  check-stacks
END-CODE MUST-COPY MAY-COPY

\ The next five end in the middle of an instruction. The compiler adds the operand: a number, or the distance to branch.
\ Since no address is absolute, a definition that holds these can be copied in its turn.

$a0 CONSTANT ldy-opcode   $82 CONSTANT brl-opcode

CODE (LIT) ( -- x )
  spill | db ldy-opcode
END-CODE MUST-COPY MAY-COPY COMPILE-ONLY

CODE (BRANCH)
  db brl-opcode
END-CODE MUST-COPY MAY-COPY COMPILE-ONLY

CODE (0BRANCH) ( x -- )
  cpy #1 | refill | bcs .operand + 2
  db brl-opcode
.operand:
END-CODE MUST-COPY MAY-COPY COMPILE-ONLY

\ A loop keeps its limit plus $8000, and under it the index less that sum. The second number overflows exactly when the
\ index crosses the limit, in either direction.

CODE (LOOP)
  pla | clc | adc #1 | pha | bvs .operand + 2
  db brl-opcode
.operand:
END-CODE MUST-COPY COMPILE-ONLY

CODE (+LOOP) ( n -- )
  tya | clc | adc 1,s | sta 1,s | refill | bvs .operand + 2
  db brl-opcode
.operand:
END-CODE MUST-COPY COMPILE-ONLY

CODE (DO) ( limit index -- )
  lda 0,x | eor #$8000 | pha
  tya | sec | sbc 1,s | pha
  refill-twice
END-CODE MUST-COPY COMPILE-ONLY

CODE UNLOOP
  pla | pla
END-CODE MUST-COPY COMPILE-ONLY

CODE I ( -- n )
  spill | clc | lda 1,s | adc 3,s | tay
END-CODE MUST-COPY COMPILE-ONLY

CODE J ( -- n )
  spill | clc | lda 5,s | adc 7,s | tay
END-CODE MUST-COPY COMPILE-ONLY

\ Every error ends here. The host watches this address, and sends a guest here to break off its program.
CODE start-over
restart:
  settle-registers | lda #empty-return-stack | tcs
  jmp aborted
END-CODE

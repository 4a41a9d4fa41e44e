\ A direct-threaded Forth for the machine of Collapse OS v1, with its headers and system variables. It reads one word
\ from each line. "text" puts a count before each name, which is no part of the header.

$0400 ORG
$00 CONSTANT ip   $02 CONSTANT w   $04 CONSTANT name
$ff02 CONSTANT current   $ff12 CONSTANT word-length   $ff30 CONSTANT line

MACRO grow
  dex | dex | sta 0,x | lda #0 | sta 1,x
END-CODE

ASSEMBLE
  sep #$30
  lda variables | sta current | lda variables + 1 | sta current + 1 | lda variables + 3 | sta current + 3
  lda variables + 4 | sta word-length + 1 | lda variables + 5 | sta word-length + 2
  jmp abort
variables: dw bye | dw $1000 | dw line

next:
  ldy #0 | lda (ip),y | sta w | iny | lda (ip),y | sta w + 1
  lda ip | clc | adc #2 | sta ip | bcc .run | inc ip + 1
.run: jmp (w)

nest:
  pla | sta w | pla | sta w + 1
  lda ip + 1 | pha | lda ip | pha
  lda w | clc | adc #1 | sta ip | lda w + 1 | adc #0 | sta ip + 1 | jmp next

\ Prints as many characters as A says, from "name".
print:
  sta w | ldy #0
.character: lda (name),y | sta $fffb | lda #1 | sta $fffa | iny | cpy w | bne .character
  rts

push-ok:
  lda texts | grow | lda texts + 1 | sta 1,x | lda #2 | grow
  lda #0 | sta word-length | jmp next
texts: dw ok + 1 | dw unknown + 1
ok: text ok
unknown: text word not found

\ Leaves the line reader at CR, and otherwise keeps the key and goes back for another.
keep:
  lda 0,x | inx | inx | cmp #13 | bne .store
  pla | sta ip | pla | sta ip + 1 | jmp next
.store: ldy word-length | sta line,y | inc word-length
  lda ip | sec | sbc #4 | sta ip | lda ip + 1 | sbc #0 | sta ip + 1 | jmp next

interpret:
  lda current | sta w | lda current + 1 | sta w + 1
.header:
  lda w | sec | sbc #3 | sta $06 | lda w + 1 | sbc #0 | sta $07
  ldy #2 | lda ($06),y | cmp word-length | bne .older
  lda $06 | sec | sbc word-length | sta name | lda $07 | sbc #0 | sta name + 1
  ldy word-length
.letter: dey | bmi .found | lda (name),y | cmp line,y | beq .letter
.older:
  ldy #0 | lda ($06),y | sta w | iny | lda ($06),y | sta w + 1 | bne .header
  lda word-length + 1 | sta name | lda word-length + 2 | sta name + 1 | lda word-length | jsr print
  lda #$20 | sta $fffb | lda #1 | sta $fffa
  lda texts + 2 | sta name | lda texts + 3 | sta name + 1 | lda #14 | jsr print
  jmp abort
.found: jmp (w)

  text (emit) | dw 0 | db 6
driver: lda 0,x | inx | inx | sta $fffb | lda #1 | sta $fffa | jmp next
  text EMIT | dw driver | db 4
emit: jmp driver
  text STAR | dw emit | db 4
star: lda #'*' | grow | jmp emit
  text NL> | dw star | db 3
newline: lda #10 | grow | jmp emit
  text STYPE | dw newline | db 5
type: lda 2,x | sta name | lda 3,x | sta name + 1 | lda 0,x | jsr print | jmp two-drop
  text 2DROP | dw type | db 5
two-drop: inx | inx | jmp drop
  text DROP | dw two-drop | db 4
drop: inx | inx | jmp next
  text NOOP | dw drop | db 4
noop: jmp next
  text KEY | dw noop | db 3
key: lda #1 | sta $fff8 | lda $fff9 | grow | jmp next
  text RDLN | dw key | db 4
read-line: jsr nest | dw push-ok | dw type | dw newline | dw key | dw keep
  text QUIT | dw read-line | db 4
quit: jsr nest | dw read-line | dw interpret | dw abort + 2
  text ABORT | dw quit | db 5
abort: ldx #$ff | stx w | ldx #$ff | txs | ldx w | jmp quit
  text WILD | dw abort | db 4
wild: jmp $2000
  text BYE | dw wild | db 3
bye: db 0   \ brk
END-CODE

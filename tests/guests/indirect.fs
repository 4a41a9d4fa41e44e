\ An indirect-threaded Forth for the Z80 that is laid out like a fig-Forth. It reads one word from each line.
\
\   BC is the IP, and the return stack's pointer is in memory. A header is a count, a name, a link to the count of the
\   word before, and a code field. The count and the name's last character have their top bits set.

$8000 EQU latest   $8002 EQU here   $8004 EQU return-pointer   $8010 EQU line

ASSEMBLE
  jp start

\ At 0003, for the machine file.
abort:
  ld sp,$9000
restart:
  ld hl,$a000 | ld (return-pointer),hl | ld bc,quit + 2
next:
  ld a,(bc) | inc bc | ld l,a | ld a,(bc) | inc bc | ld h,a
run:
  ld e,(hl) | inc hl | ld d,(hl) | ex de,hl | jp (hl)

start:
  ld hl,mon-name | ld (latest),hl | ld hl,end | ld (here),hl | ld sp,$9000 | jr restart

nest:
  ld hl,(return-pointer) | dec hl | ld (hl),b | dec hl | ld (hl),c | ld (return-pointer),hl
  inc de | ld b,d | ld c,e | jr next

ok: dw .ok
.ok: ld a,'o' | out (0),a | ld a,'k' | out (0),a | ld a,10 | out (0),a | jr restart

\ Makes a header's count and name of the line.
read-line: dw .read
.read: ld hl,line | ld e,$80
.key: in a,(0) | cp 13 | jr z,.enter | inc hl | ld (hl),a | inc e | jr .key
.enter: ld a,(hl) | or $80 | ld (hl),a | ld a,e | ld (line),a | jp next

interpret: dw .find
.find: push bc | ld hl,(latest)
.header: ld de,line | ld a,(hl) | and $1f | ld b,a | inc b | ld c,0
.letter: ld a,(de) | xor (hl) | or c | ld c,a | inc de | inc hl | djnz .letter
  ld e,(hl) | inc hl | ld d,(hl) | inc hl | or a | jr z,.found
  ex de,hl | ld a,h | or l | jr nz,.header
  ld hl,line
.print: inc hl | ld a,(hl) | and $7f | out (0),a | cp (hl) | jr z,.print
  ld a,'?' | out (0),a | ld a,10 | out (0),a | jp abort
.found: pop bc | jp run

exit-name: db $82 | db ';' | db 'S' + $80 | dw 0
exit: dw .exit
.exit: ld hl,(return-pointer) | ld c,(hl) | inc hl | ld b,(hl) | inc hl | ld (return-pointer),hl | jp next

lit-name: db $83 | db 'L' | db 'I' | db 'T' + $80 | dw exit-name
lit: dw .lit
.lit: ld a,(bc) | inc bc | ld l,a | ld a,(bc) | inc bc | ld h,a | push hl | jp next

emit-name: db $84 | db 'E' | db 'M' | db 'I' | db 'T' + $80 | dw lit-name
emit: dw .emit
.emit: pop hl | ld a,l | out (0),a | jp next

star-name: db $84 | db 'S' | db 'T' | db 'A' | db 'R' + $80 | dw emit-name
star: dw nest | dw lit | dw 42 | dw emit | dw exit

two-name: db $83 | db 'T' | db 'W' | db 'O' + $80 | dw star-name
two: dw nest | dw star | dw star | dw exit

quit-name: db $84 | db 'Q' | db 'U' | db 'I' | db 'T' + $80 | dw two-name
quit: dw nest | dw read-line | dw interpret | dw ok

wild-name: db $84 | db 'W' | db 'I' | db 'L' | db 'D' + $80 | dw quit-name
  dw .wild
.wild: halt

\ What other Forths call BYE.
mon-name: db $83 | db 'M' | db 'O' | db 'N' + $80 | dw wild-name
  dw .mon
.mon: halt
end:
END-CODE

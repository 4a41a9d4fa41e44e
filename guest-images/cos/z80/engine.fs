\ The inner interpreter, and the checks that the portable machine would make for us.
\
\   DE   IP, the next cell of the running thread
\   SP   PS, with the top cell in memory
\   IX   RS, pointing at the top cell
\   AF'  the carry, kept aside for CARRY?
\
\ A, BC and HL are free in every word.

$0c EQU fail-vector   \ the word that prints a message and aborts
$f0 EQU rs-base-page
$f8 EQU middle-page   \ halfway between the bases of the two stacks

\ Adding SP carries exactly when PS holds fewer than # cells.
MACRO needs
  ld hl,# + # - 1 - ps-base | add hl,sp | jp c,underflow
END-CODE

\ Only a call or a backward branch can keep a stack growing, so those check that a page still lies between the two.
MACRO check-room
  ld hl,-256 | add hl,sp | ld a,ixh | cp h | jp nc,overflow
END-CODE

MACRO rs-grow
  inc ix | inc ix
END-CODE

MACRO rs-shrink
  dec ix | dec ix | ld a,ixh | cp rs-base-page | jp c,rs-underflow
END-CODE

ASSEMBLE
  jp start
  db 0 | dw 0 | dw 0 | dw 0 | dw 0 | dw 0   \ the header's vectors

\ A wild jump often ends at address 0. Only a reset clears I, which tells the two apart.
start:
  ld sp,ps-base | ld ix,rs-base
  db $ed | db $57   \ ld a,i
  ld hl,.at-zero | jp nz,fault
  inc a | db $ed | db $47   \ ld i,a
  ld a,$76 | ld (load-buffer - 1),a   \ a HALT, for a CPU that slides through the unused dictionary
  ld de,(boot-vector) | inc de
  jr next
.at-zero: text jump to address 0

\ Every native word ends by jumping to "next", which fetches a word from the thread and acts on its type.
push-hl:
  push hl
next:
  ld a,(de) | ld l,a | inc de
  ld a,(de) | ld h,a | inc de
run:
  ld a,(hl) | inc hl
  or a | jr nz,.not-native
  jp (hl)

.not-native:
  cp type-colon | jr nz,.not-colon
.enter:
  rs-grow | ld (ix+0),e | ld (ix+1),d
  ex de,hl
  check-room
  jr next

.not-colon:
  cp type-cell | jr z,push-hl
  ld c,(hl) | inc hl | ld b,(hl) | inc hl   \ all other types begin with a cell
  cp type-does | jr nz,.not-does
  push hl | ld h,b | ld l,c | jr .enter

.not-does:
  ld h,b | ld l,c
  cp type-value | jr z,push-hl
  cp type-alias | jr z,run
  ld c,(hl) | inc hl | ld h,(hl) | ld l,c
  cp type-*value | jr z,push-hl
  cp type-*alias | jr z,run
  ld hl,.bad-type | jr fault

\ Errors are reported by Forth words, which need stacks that work. RS is kept if it can be, to show who failed.
underflow:
  ld sp,ps-base | ld hl,(underflow-vector) | jr run
overflow:
  ld hl,.ps-full
  cp middle-page | jr c,.drop-rs
  ld hl,.rs-full | jr .drop-rs
rs-underflow:
  ld hl,.rs-empty
.drop-rs:
  ld ix,rs-base
fault:   \ HL points at a counted message
  ld sp,ps-base
  ld c,(hl) | ld b,0 | inc hl | push hl | push bc
  ld hl,(fail-vector) | jp run

.bad-type: text invalid word type
.ps-full:  text stack overflow
.rs-full:  text return stack overflow
.rs-empty: text return stack underflow

\ Shared endings for the words that give a flag.
push-carry:
  ld hl,0 | rl l | push hl | jp next
push-zero?:   \ of A
  sub 1 | jr push-carry
END-CODE

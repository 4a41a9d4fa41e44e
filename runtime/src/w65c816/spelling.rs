//! How each opcode is written. The cross-assembler reads this one way, and the disassembler the other.

/// Eight opcodes a line.
const MAP: &str = "
    brk d | ora (d,x) | cop d   | ora d,s     | tsb d   | ora d   | asl d   | ora [d]
    php   | ora #m    | asl     | phd         | tsb a   | ora a   | asl a   | ora l
    bpl r | ora (d),y | ora (d) | ora (d,s),y | trb d   | ora d,x | asl d,x | ora [d],y
    clc   | ora a,y   | inc     | tcs         | trb a   | ora a,x | asl a,x | ora l,x
    jsr a | and (d,x) | jsl l   | and d,s     | bit d   | and d   | rol d   | and [d]
    plp   | and #m    | rol     | pld         | bit a   | and a   | rol a   | and l
    bmi r | and (d),y | and (d) | and (d,s),y | bit d,x | and d,x | rol d,x | and [d],y
    sec   | and a,y   | dec     | tsc         | bit a,x | and a,x | rol a,x | and l,x
    rti   | eor (d,x) | wdm d   | eor d,s     | mvp a   | eor d   | lsr d   | eor [d]
    pha   | eor #m    | lsr     | phk         | jmp a   | eor a   | lsr a   | eor l
    bvc r | eor (d),y | eor (d) | eor (d,s),y | mvn a   | eor d,x | lsr d,x | eor [d],y
    cli   | eor a,y   | phy     | tcd         | jml l   | eor a,x | lsr a,x | eor l,x
    rts   | adc (d,x) | per R   | adc d,s     | stz d   | adc d   | ror d   | adc [d]
    pla   | adc #m    | ror     | rtl         | jmp (a) | adc a   | ror a   | adc l
    bvs r | adc (d),y | adc (d) | adc (d,s),y | stz d,x | adc d,x | ror d,x | adc [d],y
    sei   | adc a,y   | ply     | tdc         | jmp (a,x) | adc a,x | ror a,x | adc l,x
    bra r | sta (d,x) | brl R   | sta d,s     | sty d   | sta d   | stx d   | sta [d]
    dey   | bit #m    | txa     | phb         | sty a   | sta a   | stx a   | sta l
    bcc r | sta (d),y | sta (d) | sta (d,s),y | sty d,x | sta d,x | stx d,y | sta [d],y
    tya   | sta a,y   | txs     | txy         | stz a   | sta a,x | stz a,x | sta l,x
    ldy #i | lda (d,x) | ldx #i | lda d,s     | ldy d   | lda d   | ldx d   | lda [d]
    tay   | lda #m    | tax     | plb         | ldy a   | lda a   | ldx a   | lda l
    bcs r | lda (d),y | lda (d) | lda (d,s),y | ldy d,x | lda d,x | ldx d,y | lda [d],y
    clv   | lda a,y   | tsx     | tyx         | ldy a,x | lda a,x | ldx a,y | lda l,x
    cpy #i | cmp (d,x) | rep #d | cmp d,s     | cpy d   | cmp d   | dec d   | cmp [d]
    iny   | cmp #m    | dex     | wai         | cpy a   | cmp a   | dec a   | cmp l
    bne r | cmp (d),y | cmp (d) | cmp (d,s),y | pei (d) | cmp d,x | dec d,x | cmp [d],y
    cld   | cmp a,y   | phx     | stp         | jml [a] | cmp a,x | dec a,x | cmp l,x
    cpx #i | sbc (d,x) | sep #d | sbc d,s     | cpx d   | sbc d   | inc d   | sbc [d]
    inx   | sbc #m    | nop     | xba         | cpx a   | sbc a   | inc a   | sbc l
    beq r | sbc (d),y | sbc (d) | sbc (d,s),y | pea a   | sbc d,x | inc d,x | sbc [d],y
    sed   | sbc a,y   | plx     | xce         | jsr (a,x) | sbc a,x | inc a,x | sbc l,x";

/// The mnemonic and the form of the operand of each opcode, from 0 up.
///
/// In a form, `d`, `a` and `l` are addresses of one, two and three bytes, `r` and `R` are branches of one and two, and
/// `m` and `i` are as wide as the accumulator and the index registers.
pub fn opcodes() -> impl Iterator<Item = (&'static str, &'static str)> {
    MAP.trim().split(['|', '\n']).map(str::trim).map(|entry| entry.split_once(' ').unwrap_or((entry, "")))
}

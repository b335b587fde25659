//! The pieces of Rust in a model, with the model's `^`, `a[i, j]` and named data in them.

use proc_macro2::{Delimiter, Group, TokenStream};
use quote::{ToTokens, format_ident, quote, quote_spanned};
use syn::Result;

use super::indices::member_code;
use super::scope::opens_closure;
use super::{Meaning, Scope};
use crate::syntax::{Data, Role};
use crate::tokens::{
    MOST_DEPTH, Token, any, chain_length, fail, find, is_flip, is_place, is_power, is_short, items,
    located, operator, too_deep,
};

/// Where in a piece of Rust the tokens stand.
#[derive(Clone, Copy, Default)]
struct Setting {
    /// In `{ … }`, where `^` is Rust's.
    is_plain: bool,
    /// In a closure, from which no error can return.
    is_in_closure: bool,
}

impl<'a> Scope<'a> {
    /// A Rust expression, in which members of data families are looked up. `place` names it.
    pub fn rust(&mut self, tokens: &'a [Token], place: &str) -> Result<TokenStream> {
        self.refuse_varying(tokens, place)?;
        let code = self.rewrite(tokens, Setting::default())?;
        if is_short(tokens) && syn::parse2::<syn::Expr>(code.clone()).is_err() {
            return fail(
                tokens,
                format!("{place} must be a Rust expression, and this is not one"),
            );
        }
        Ok(code)
    }

    fn refuse_varying(&self, tokens: &'a [Token], place: &str) -> Result<()> {
        match (self.variable_mention(tokens), self.varying_mention(tokens)) {
            (Some(name), _) => name.fail(format!(
                "{place} cannot depend on a variable, and `{}` is or holds one",
                name.text
            )),
            (_, Some(name)) => name.fail(format!(
                "{place} is fixed when the model is built, so it cannot use a parameter; \
                 make `{}` plain data",
                name.text
            )),
            (None, None) => Ok(()),
        }
    }

    fn rewrite(&mut self, tokens: &'a [Token], mut setting: Setting) -> Result<TokenStream> {
        let is_special = |tokens: &[Token], at: usize| {
            tokens[at].is_any(&["^", "if"]) || is_starred_power(tokens, at) || is_cell(tokens, at)
        };
        if self.mention(tokens).is_none() && !any(tokens, &is_special) {
            return Ok(quote!(#(#tokens)*));
        }
        let outer = self.locals.len();
        self.bind_rust(tokens);
        let (mut code, mut at) = (TokenStream::new(), 0);
        while at < tokens.len() {
            setting.is_in_closure |= opens_closure(tokens, at);
            if !setting.is_plain && is_starred_power(tokens, at) {
                return fail(
                    &tokens[at..at + 2],
                    "in an index, a range, a condition or an argument, write a power with `^`",
                );
            }
            if !setting.is_plain
                && !setting.is_in_closure
                && let Some(condition) = condition_after(tokens, at)
            {
                let test = self.rust_condition(condition)?;
                code.extend(quote!(if #test));
                at += 1 + condition.len();
                continue;
            }
            let base = operand_length(tokens, at);
            if !setting.is_plain
                && base > 0
                && at + base < tokens.len()
                && is_power(tokens, at + base)
            {
                let (power, length) = self.typed_power(&tokens[at..], base, setting, 0)?;
                code.extend(power);
                at += length;
                continue;
            }
            if !setting.is_plain && at > 0 && is_flip(tokens, at) {
                let own = &tokens[at - 1..at + 2];
                if !self.warnings.iter().any(|&known| std::ptr::eq(known, own)) {
                    self.warnings.push(own);
                }
            }
            at += self.rewrite_token(tokens, at, setting, &mut code)?;
        }
        self.locals.truncate(outer);
        Ok(code)
    }

    /// Writes the token at `at`, and returns how many tokens that took.
    fn rewrite_token(
        &mut self,
        tokens: &'a [Token],
        at: usize,
        setting: Setting,
        code: &mut TokenStream,
    ) -> Result<usize> {
        let token = &tokens[at];
        let meaning = self.meaning(tokens, at)?;
        if let Some(meaning) = meaning
            && let Some((symbol, brackets, length)) = self.inner_symbol(meaning, &tokens[at..])?
        {
            let indices = self.inner_indices(symbol, brackets)?;
            let member = member_code(symbol, &indices, self.sites.add(&tokens[at..at + length]));
            code.extend(quote!(__tr::Builder::datum(#member)));
            return Ok(length);
        }
        match (meaning, token.delimiter()) {
            (Some(Meaning::Symbol(symbol)), _) => {
                let own = &self.symbols[symbol];
                if own.field.rank == 0 {
                    let mut name = own.name.clone();
                    name.set_span(name.span().located_at(token.span()));
                    name.to_tokens(code);
                    return Ok(1);
                }
                let length = 1 + tokens[at + 1..].iter().take_while(|t| t.is_index()).count();
                let member = &tokens[at..at + length];
                let (indices, true) = self.indices_of(symbol, member)? else {
                    return fail(
                        member,
                        "Rust code can use only one member of a named vector at a time",
                    );
                };
                let member = member_code(symbol, &indices, self.sites.add(member));
                code.extend(quote!(__tr::Builder::datum(#member)));
                return Ok(length);
            }
            _ if is_cell(tokens, at) => {
                let indices = self.rewrite(&token.inner, setting)?;
                code.extend(quote!(.tr_model_cell(#indices).clone()));
            }
            (_, Some(delimiter)) => {
                let is_plain = setting.is_plain || delimiter == Delimiter::Brace;
                let inner = self.rewrite(
                    &token.inner,
                    Setting {
                        is_plain,
                        ..setting
                    },
                )?;
                let mut group = Group::new(delimiter, inner);
                group.set_span(token.span());
                group.to_tokens(code);
            }
            _ => token.to_tokens(code),
        }
        Ok(1)
    }

    /// The power that `tokens` starts with, in the type of its base, and its length.
    fn typed_power(
        &mut self,
        tokens: &'a [Token],
        base: usize,
        setting: Setting,
        depth: usize,
    ) -> Result<(TokenStream, usize)> {
        let signs = tokens[base + 1..]
            .iter()
            .take_while(|token| token.is("-"))
            .count();
        let (signs, rest) = tokens[base + 1..].split_at(signs);
        let (exponent, length) = match operand_length(rest, 0) {
            _ if depth == MOST_DEPTH => return tokens[base].fail(too_deep()),
            0 => return tokens[base].fail("expected an expression after this"),
            own if own < rest.len() && is_power(rest, own) => {
                self.typed_power(rest, own, setting, depth + 1)?
            }
            own => (self.rewrite(&rest[..own], setting)?, own),
        };
        let length = base + 1 + signs.len() + length;
        let (value, site) = (
            self.rewrite(&tokens[..base], setting)?,
            self.sites.add(&tokens[..length]),
        );
        let power = quote_spanned!(located(&tokens[base..])=> (#value).tr_model_power(#(#signs)* #exponent));
        let code = match setting.is_in_closure {
            true => quote!(#power.expect("a power in a closure does not fit its type")),
            false => quote!(__tr_b.fitting(#power, #site)?),
        };
        Ok((code, length))
    }

    /// Rust data, with statements that check each index into it.
    pub fn checked_data(&mut self, tokens: &'a [Token]) -> Result<Data> {
        let is_index = |at: &usize| tokens[*at].is_index() && !tokens[at - 1].is("!");
        let is_checked = chain_length(tokens) == tokens.len() && self.look_up(tokens, 0).is_none();
        let first = (1..tokens.len())
            .find(is_index)
            .filter(|_| is_checked)
            .unwrap_or(tokens.len());
        let mut data = Data {
            checks: match first {
                1 if tokens.len() > 1 => self.hidden_data_check(tokens),
                _ => TokenStream::new(),
            },
            value: self.data_call(&tokens[..first])?,
            is_place: is_place(tokens),
            is_settled: false,
        };
        for at in first..tokens.len() {
            if is_index(&at) {
                self.check_index(&mut data, &tokens[..at], &tokens[at])?;
            } else if tokens[at].delimiter().is_some() {
                self.refuse_varying(&tokens[at].inner, "Rust data")?;
                data.value
                    .extend(self.rewrite(&tokens[at..=at], Setting::default())?);
            } else {
                tokens[at].to_tokens(&mut data.value);
            }
        }
        Ok(data)
    }

    /// If `tokens` indexes the name of the `let` being defined, says why that must be Rust data
    /// where there is none.
    fn hidden_data_check(&self, tokens: &[Token]) -> TokenStream {
        let (name, defined) = (&tokens[0], self.defining.map(|own| &self.symbols[own]));
        let is_own = defined.is_some_and(|own| {
            own.role == Role::Let
                && own.field.rank > 0
                && own.suffix.is_empty()
                && own.name == name.text
        });
        if !is_own {
            return TokenStream::new();
        }
        quote_spanned! {located(tokens)=>
            let __tr_hidden = __tr::Slot::open();
            #name.tr_model_exists(&__tr_hidden);
            __tr_hidden.tr_model_settle_hidden(());
        }
    }

    /// Applies the index in `list` to the data written as `base`.
    fn check_index(&mut self, data: &mut Data, base: &'a [Token], list: &'a Token) -> Result<()> {
        let tuple = match &list.inner[..] {
            [tuple] => tuple
                .inside(Delimiter::Parenthesis)
                .filter(|inner| find(inner, &[","]).is_some()),
            _ => None,
        };
        let pieces = items(tuple.unwrap_or(&list.inner))?;
        let (mut probes, mut keys, mut may_be_key) = (Vec::new(), Vec::new(), false);
        for (k, &item) in pieces.iter().enumerate() {
            if self.is_computed(item) {
                let name = format_ident!("__tr_key{}_{k}", base.len());
                let whole = self.whole(item, "an index")?;
                data.checks.extend(quote!(let #name = #whole;));
                probes.push(quote!(#name));
                keys.push(quote!(#name.position()));
            } else {
                let is_counter = matches!(item, [name] if name.digits().is_some() || self.local(name).is_some_and(|local| local.is_counter));
                may_be_key |= !is_counter;
                let key = self.rust(item, "an index")?;
                let value = &data.value;
                keys.push(match item {
    [name] if !is_counter && self.is_local(name) => quote_spanned!(located(item)=> (&__tr::Probe(&#value, &#key)).tr_model_index()),
    _ => key.clone(),
});
                probes.push(key);
            }
        }
        let (site, span, value) = (
            self.sites.add(base),
            located(std::slice::from_ref(list)),
            &data.value,
        );
        let (key, probe) = (quote!((#(#probes),*)), quote!(__tr::Probe));
        data.checks.extend(match may_be_key {
            false => quote!(__tr_b.present((&#probe(&#value, &#key)).tr_model_miss(), #site)?;),
            true => quote! {
                match &#key {
                    __tr_key => if let ::core::option::Option::Some(__tr_miss) = (&#probe(&#value, __tr_key)).tr_model_miss() {
                        let __tr_fault = __tr_b.absent(&__tr_miss, (&__tr::Peek(__tr_key)).tr_model_printed(), #site);
                        return ::core::result::Result::Err(__tr_fault);
                    }
                }
            },
        });
        data.value = match &keys[..] {
            [] => return list.fail("expected an index here"),
            [key] => quote_spanned!(span=> #value[#key]),
            [i, j] if tuple.is_none() => quote_spanned!(span=> (*#value.tr_model_cell(#i, #j))),
            _ => quote_spanned!(span=> #value[(#(#keys),*)]),
        };
        Ok(())
    }
}

/// The length of the operand that starts at `at`, with any `*` before it; zero if none does.
fn operand_length(tokens: &[Token], at: usize) -> usize {
    const KEYWORDS: [&str; 7] = ["if", "in", "else", "match", "move", "return", "let"];

    let continues = |before: &Token| match before.is_punct() {
        true => before.is_any(&[".", ":"]) && !(at > 1 && tokens[at - 2].is(".")),
        false => !before.is_any(&KEYWORDS),
    };
    let stars = tokens[at..]
        .iter()
        .take_while(|token| token.is("*"))
        .count();
    let rest = &tokens[at + stars..];
    if at > 0 && continues(&tokens[at - 1])
        || rest.first().is_none_or(|first| first.is_any(&KEYWORDS))
    {
        return 0;
    }
    match chain_length(rest) {
        0 => 0,
        length => stars + length,
    }
}

/// Whether the token at `at` is the `[i, j]` of `a[i, j]`, which Rust does not have.
fn is_cell(tokens: &[Token], at: usize) -> bool {
    let is_operand = |token: &Token| token.is_name() || token.delimiter().is_some();
    let indices = tokens[at].inside(Delimiter::Bracket);
    at > 0
        && indices.is_some_and(|list| find(list, &[","]).is_some())
        && is_operand(&tokens[at - 1])
}

/// Whether the token at `at` starts the `**` of `i**2`, which Rust would read as `i * *2`.
fn is_starred_power(tokens: &[Token], at: usize) -> bool {
    operator(&tokens[at..]) == "**"
        && tokens
            .get(at + 2)
            .is_some_and(|next| next.digits().is_some())
}

/// The condition of the `if` at `at`, if that is one with braces and without a pattern.
fn condition_after(tokens: &[Token], at: usize) -> Option<&[Token]> {
    let rest = tokens[at].is("if").then(|| &tokens[at + 1..])?;
    let condition = &rest[..rest
        .iter()
        .position(|token| token.delimiter() == Some(Delimiter::Brace))?];
    let is_whole = condition.last().is_some_and(|last| !last.is_punct());
    (is_whole && find(condition, &["let", "if", "match", "=>"]).is_none()).then_some(condition)
}

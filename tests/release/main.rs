//! Every public item of release 0.1.0 (commit 8d932d5), used as a program of that time could.
//!
//! These files compile against that release too. Never edit them to suit a change in the crates.

/// Compiles only if each function can be called with these arguments and gives this result.
macro_rules! signatures {
    ($($function:expr => ($($argument:ty),*) -> $result:ty;)*) => {
        $(const _: fn($($argument),*) -> $result = $function;)*
    };
}

/// Compiles only if the type has these public fields.
macro_rules! fields {
    ($owner:ty { $($name:ident: $kind:ty),* $(,)? }) => {
        $(const _: fn(&mut $owner) -> &mut $kind = |owner| &mut owner.$name;)*
    };
}

/// Compiles only if each type has these traits.
macro_rules! traits {
    ($($kind:ty),+ => $($bounds:tt)+) => {
        const _: () = {
            const fn has<T: $($bounds)+>() {}
            $(has::<$kind>();)+
        };
    };
}

mod driver;
mod filter;
mod tree;

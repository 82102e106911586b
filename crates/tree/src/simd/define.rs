//! What the vector types of all instruction sets have in common.

/// Wraps a register type as a [`Vector`](super::Vector), given an expression for each operation.
macro_rules! vector {
    (
        $name:ident($register:ty): $real:ty, rsqrt_bits $bits:expr;
        |$a:ident, $b:ident, $c:ident, $d:ident|
        splat $splat:expr; add $add:expr; sub $sub:expr; mul $mul:expr;
        mul_add $mul_add:expr; neg_mul_add $neg_mul_add:expr; min $min:expr;
        rsqrt $rsqrt:expr; select_below $select:expr; zip $zip:expr;
        $($overrides:item)*
    ) => {
        #[derive(Clone, Copy)]
        #[repr(transparent)]
        pub(crate) struct $name($register);

        // SAFETY: a register of reals has no padding, and every bit pattern is valid.
        unsafe impl bytemuck::Zeroable for $name {}
        unsafe impl bytemuck::Pod for $name {}

        vector!(@operator $name, Add, add, |$a, $b| $add);
        vector!(@operator $name, Sub, sub, |$a, $b| $sub);
        vector!(@operator $name, Mul, mul, |$a, $b| $mul);

        // SAFETY, here and in the operators: the type reaches a kernel only through
        // `Level::run`, on a processor that has its instructions.
        impl super::Vector for $name {
            type Real = $real;
            type Loose = [$real; size_of::<$register>() / size_of::<$real>()];
            const RSQRT_BITS: u32 = $bits;

            #[inline(always)]
            fn splat($a: $real) -> Self {
                Self(unsafe { $splat })
            }

            #[inline(always)]
            fn load(values: &[$real]) -> Self {
                // SAFETY: the slice has the bytes of one vector. A safe read goes by way of the stack.
                unsafe { values[..Self::LANES].as_ptr().cast::<Self>().read_unaligned() }
            }

            vector!(@method mul_add($a, $b, $c) $mul_add);
            vector!(@method neg_mul_add($a, $b, $c) $neg_mul_add);
            vector!(@method min($a, $b) $min);
            vector!(@method rsqrt_estimate($a) $rsqrt);
            vector!(@method select_below($a, $b, $c, $d) $select);

            #[inline(always)]
            fn zip(self, Self($b): Self) -> [Self; 2] {
                let $a = self.0;
                let [low, high] = unsafe { $zip };
                [Self(low), Self(high)]
            }

            $($overrides)*
        }
    };
    (@operator $name:ident, $operator:ident, $method:ident, |$a:ident, $b:ident| $body:expr) => {
        impl std::ops::$operator for $name {
            type Output = Self;
            vector!(@method $method($a, $b) $body);
        }
    };
    (@method $method:ident($first:ident $(, $other:ident)*) $body:expr) => {
        #[inline(always)]
        fn $method(self $(, Self($other): Self)*) -> Self {
            let $first = self.0;
            Self(unsafe { $body })
        }
    };
}

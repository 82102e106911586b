//! The stack machine that evaluates an expression.

use super::functions::{Binary, Function, Unary};

#[derive(Clone, Copy, Debug)]
pub enum Operation {
    Number(f64),
    Variable(usize),
    Apply(Unary),
    Combine(Binary),
    /// `Number` or `Variable` and then `Combine`, without the trip through the stack.
    CombineNumber(Binary, f64),
    CombineVariable(Binary, usize),
    /// `if(condition, then, otherwise)`.
    Choose,
}

impl From<Function> for Operation {
    fn from(function: Function) -> Self {
        match function {
            Function::One(unary) => Self::Apply(unary),
            Function::Two(binary) => Self::Combine(binary),
            Function::If => Self::Choose,
        }
    }
}

impl Operation {
    /// How many values it takes from the stack; each puts one back.
    pub fn arguments(self) -> usize {
        match self {
            Self::Number(_) | Self::Variable(_) => 0,
            Self::Apply(_) | Self::CombineNumber(..) | Self::CombineVariable(..) => 1,
            Self::Combine(_) => 2,
            Self::Choose => 3,
        }
    }
}

/// A stack of this size serves nearly every expression and costs nothing to clear.
const SMALL_STACK: usize = 8;

/// Operations in postfix order.
#[derive(Clone, Debug, Default)]
pub struct Program {
    operations: Vec<Operation>,
    height: usize,
    greatest_height: usize,
    variables_read: Vec<usize>,
    /// The numbers of those that were put in as constants.
    pub parameters: Vec<usize>,
}

impl Program {
    pub fn constant(value: f64) -> Self {
        let mut program = Self::default();
        program.push(Operation::Number(value));
        program
    }

    pub fn compares(&self) -> bool {
        self.operations.iter().any(|operation| match operation {
            Operation::Combine(of)
            | Operation::CombineNumber(of, _)
            | Operation::CombineVariable(of, _) => {
                matches!(
                    of,
                    Binary::Less | Binary::AtMost | Binary::Greater | Binary::AtLeast
                )
            }
            _ => false,
        })
    }

    /// Appends an operation, working out at once whatever is constant.
    pub fn push(&mut self, operation: Operation) {
        self.height = self.height + 1 - operation.arguments();
        self.greatest_height = self.greatest_height.max(self.height);
        if let Operation::Variable(index) = operation
            && !self.reads(index)
        {
            self.variables_read.push(index);
        }
        let first = self.operations.len() - operation.arguments();
        let is_number = |operation: &Operation| matches!(operation, Operation::Number(_));
        let is_constant =
            operation.arguments() > 0 && self.operations[first..].iter().all(is_number);
        self.operations.push(operation);

        let (start, shorter) = match self.operations[..] {
            _ if is_constant => {
                let value = evaluate(&self.operations[first..], &[], &mut [0.0; 3]);
                (first, Operation::Number(value))
            }
            [.., Operation::Number(number), Operation::Combine(binary)] => {
                (first + 1, Operation::CombineNumber(binary, number))
            }
            [.., Operation::Variable(index), Operation::Combine(binary)] => {
                (first + 1, Operation::CombineVariable(binary, index))
            }
            _ => return,
        };
        self.operations.truncate(start);
        self.operations.push(shorter);
    }

    pub fn as_constant(&self) -> Option<f64> {
        match self.operations[..] {
            [Operation::Number(value)] => Some(value),
            _ => None,
        }
    }

    pub fn reads(&self, variable: usize) -> bool {
        self.variables_read.contains(&variable)
    }

    pub fn last_variable(&self) -> usize {
        self.variables_read.iter().copied().max().unwrap_or(0)
    }

    /// Takes each operation for all points before the next, which lets it use whole vectors.
    pub fn run_columns(&self, variables: &[Vec<f64>], out: &mut [f64]) {
        let count = out.len();
        rles_lattice::with_scratch(
            [self.greatest_height * count],
            |[stack]: [&mut [f64]; 1]| {
                let mut height = 0;
                for &operation in &self.operations {
                    height -= operation.arguments();
                    let (top, above) = stack[height * count..].split_at_mut(count);
                    height += 1;
                    match operation {
                        Operation::Number(number) => top.fill(number),
                        Operation::Variable(index) => top.copy_from_slice(&variables[index]),
                        Operation::Apply(function) => {
                            top.iter_mut().for_each(|of| *of = function.of(*of))
                        }
                        Operation::Combine(binary) => combine(binary, top, above.iter().copied()),
                        Operation::CombineNumber(binary, number) => {
                            combine(binary, top, std::iter::repeat(number))
                        }
                        Operation::CombineVariable(binary, index) => {
                            combine(binary, top, variables[index].iter().copied())
                        }
                        Operation::Choose => (0..count)
                            .for_each(|i| top[i] = top[i].choose(above[i], above[count + i])),
                    }
                }
                out.copy_from_slice(&stack[..count]);
            },
        );
    }

    #[inline]
    pub fn run<V: Value>(&self, variables: &[V]) -> V {
        let zero = V::number(0.0);
        if let Some(value) = self.as_constant() {
            V::number(value)
        } else if self.greatest_height <= SMALL_STACK {
            evaluate(&self.operations, variables, &mut [zero; SMALL_STACK])
        } else {
            let mut stack = vec![zero; self.greatest_height];
            evaluate(&self.operations, variables, &mut stack)
        }
    }
}

fn combine(binary: Binary, left: &mut [f64], right: impl Iterator<Item = f64>) {
    let pairs = left.iter_mut().zip(right);
    match binary {
        Binary::Add => pairs.for_each(|(a, b)| *a += b),
        Binary::Subtract => pairs.for_each(|(a, b)| *a -= b),
        Binary::Multiply => pairs.for_each(|(a, b)| *a *= b),
        _ => pairs.for_each(|(a, b)| *a = binary.of(*a, b)),
    }
}

/// What a program can run on: numbers, or their ranges.
pub trait Value: Copy {
    fn number(value: f64) -> Self;
    fn apply(self, function: Unary) -> Self;
    fn combine(self, function: Binary, right: Self) -> Self;
    fn choose(self, then: Self, otherwise: Self) -> Self;
}

impl Value for f64 {
    fn number(value: f64) -> Self {
        value
    }

    #[inline(always)]
    fn apply(self, function: Unary) -> Self {
        function.of(self)
    }

    #[inline(always)]
    fn combine(self, function: Binary, right: Self) -> Self {
        function.of(self, right)
    }

    fn choose(self, then: Self, otherwise: Self) -> Self {
        match self {
            0.0 => otherwise,
            condition if condition.is_nan() => condition,
            _ => then,
        }
    }
}

/// The top of the stack stays in a register; `stack` holds what lies under it.
fn evaluate<V: Value>(operations: &[Operation], variables: &[V], stack: &mut [V]) -> V {
    let mut top = V::number(0.0);
    let mut under = 0;
    for operation in operations {
        top = match *operation {
            Operation::Number(number) => {
                stack[under] = top;
                under += 1;
                V::number(number)
            }
            Operation::Variable(index) => {
                stack[under] = top;
                under += 1;
                variables[index]
            }
            Operation::Apply(function) => top.apply(function),
            Operation::Combine(binary) => {
                under -= 1;
                stack[under].combine(binary, top)
            }
            Operation::CombineNumber(binary, number) => top.combine(binary, V::number(number)),
            Operation::CombineVariable(binary, index) => top.combine(binary, variables[index]),
            Operation::Choose => {
                under -= 2;
                stack[under].choose(stack[under + 1], top)
            }
        };
    }
    top
}

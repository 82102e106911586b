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
    variables_read: [bool; 4],
}

impl Program {
    pub fn constant(value: f64) -> Self {
        let mut program = Self::default();
        program.push(Operation::Number(value));
        program
    }

    /// Appends an operation, working out at once whatever is constant.
    pub fn push(&mut self, operation: Operation) {
        self.height = self.height + 1 - operation.arguments();
        self.greatest_height = self.greatest_height.max(self.height);
        if let Operation::Variable(index) = operation {
            self.variables_read[index] = true;
        }
        let first = self.operations.len() - operation.arguments();
        let is_number = |operation: &Operation| matches!(operation, Operation::Number(_));
        let is_constant =
            operation.arguments() > 0 && self.operations[first..].iter().all(is_number);
        self.operations.push(operation);

        let (start, shorter) = match self.operations[..] {
            _ if is_constant => {
                let value = evaluate(&self.operations[first..], &[0.0; 4], &mut [0.0; 3]);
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
        self.variables_read[variable]
    }

    #[inline]
    pub fn run<V: Value>(&self, variables: &[V; 4]) -> V {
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
fn evaluate<V: Value>(operations: &[Operation], variables: &[V; 4], stack: &mut [V]) -> V {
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

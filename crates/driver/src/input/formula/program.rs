//! The stack machine that evaluates an expression.

#[derive(Clone, Copy, Debug)]
pub enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    Call(fn(f64, f64) -> f64),
}

impl Binary {
    #[inline(always)]
    fn of(self, left: f64, right: f64) -> f64 {
        match self {
            Self::Add => left + right,
            Self::Subtract => left - right,
            Self::Multiply => left * right,
            Self::Divide => left / right,
            Self::Power if right == 2.0 => left * left,
            Self::Power => left.powf(right),
            Self::Call(function) => function(left, right),
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Operation {
    Number(f64),
    Variable(usize),
    Apply(fn(f64) -> f64),
    Combine(Binary),
    /// `Number` or `Variable` and then `Combine`, without the trip through the stack.
    CombineNumber(Binary, f64),
    CombineVariable(Binary, usize),
    /// `if(condition, then, otherwise)`.
    Choose,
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
    pub fn run(&self, variables: &[f64; 4]) -> f64 {
        if let Some(value) = self.as_constant() {
            value
        } else if self.greatest_height <= SMALL_STACK {
            evaluate(&self.operations, variables, &mut [0.0; SMALL_STACK])
        } else {
            let mut stack = vec![0.0; self.greatest_height];
            evaluate(&self.operations, variables, &mut stack)
        }
    }
}

/// The top of the stack stays in a register; `stack` holds what lies under it.
fn evaluate(operations: &[Operation], variables: &[f64; 4], stack: &mut [f64]) -> f64 {
    let mut top = 0.0;
    let mut under = 0;
    for operation in operations {
        top = match *operation {
            Operation::Number(number) => {
                stack[under] = top;
                under += 1;
                number
            }
            Operation::Variable(index) => {
                stack[under] = top;
                under += 1;
                variables[index]
            }
            Operation::Apply(function) => function(top),
            Operation::Combine(binary) => {
                under -= 1;
                binary.of(stack[under], top)
            }
            Operation::CombineNumber(binary, number) => binary.of(top, number),
            Operation::CombineVariable(binary, index) => binary.of(top, variables[index]),
            Operation::Choose => {
                under -= 2;
                match stack[under] {
                    0.0 => top,
                    condition if condition.is_nan() => condition,
                    _ => stack[under + 1],
                }
            }
        };
    }
    top
}

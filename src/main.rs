//! The `dissent` command.

#[global_allocator]
static ALLOCATOR: dissent_numerics::HugePages = dissent_numerics::HugePages;

fn main() -> std::process::ExitCode {
    dissent::main()
}

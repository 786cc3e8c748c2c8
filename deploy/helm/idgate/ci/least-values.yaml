image: { repository: registry.example/idgate }
kafka: { brokers: ['kafka:9092'] }
secret: { name: idgate }
